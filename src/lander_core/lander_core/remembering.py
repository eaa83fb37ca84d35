"""Work that every flight of a scenario would otherwise do again."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_ANSWERS_KEPT = 32  # for each function


def remembered(function: Function) -> Function:
    """For a pure function of frozen sections, such as the nominal vehicle.

    Flights pass the very same objects, so it goes by identity: to hash one takes too long.
    """
    kept: dict[tuple[int, ...], tuple[object, Any]] = {}

    @wraps(function)
    def recall(*arguments: Any) -> Any:
        key = tuple(map(id, arguments))
        if not (found := kept.get(key)):
            if len(kept) >= _ANSWERS_KEPT:
                kept.clear()
            # Holding the arguments keeps their ids from being used again.
            found = kept[key] = arguments, function(*arguments)
        return found[1]

    return cast(Function, recall)
