"""Records as Python sees them."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import numpy as np

from lander_core.remembering import remembered

Maker = TypeVar("Maker", bound=Callable[..., Any])


class Fields(np.record):  # type: ignore[misc]
    """`np.record`, whose attributes take several times as long to reach."""

    __getattribute__ = np.void.__getattribute__

    def __getattr__(self, name: str) -> Any:
        try:
            value = _get(self, name)
        except (ValueError, IndexError):
            raise AttributeError(f"the record has no field '{name}'") from None
        return value.view(with_fields(value.dtype)) if value.dtype.names else value

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in (self.dtype.fields or ()):
            raise AttributeError(f"the record has no field '{name}'")
        _set(self, name, value)


_get: Any = np.void.__getitem__
_set: Any = np.void.__setitem__


@cache
def with_fields(kind: np.dtype[Any]) -> np.dtype[Any]:
    """The same layout, for records whose fields are attributes."""
    return kind if kind.type is Fields else np.dtype((Fields, kind))


class _Owner(bytearray):
    __slots__ = ("kept",)
    kept: object


def keeping(content: bytes | int, kept: object) -> bytearray:
    """The bytes for a record that holds addresses, which keep what those point to alive.

    The collector cannot see through a record, so `kept` must never lead back to this one.
    """
    owner = _Owner(content)
    owner.kept = kept
    return owner


def from_bytes(content: bytearray, kind: np.dtype[Any]) -> Any:
    """A record that lives in these bytes. NumPy would fill or copy one field by field."""
    return np.ndarray(1, with_fields(kind), content)[0]


def made_once(make: Maker) -> Maker:
    """For a record that follows from frozen arguments alone. Each caller gets a copy of its own."""
    original = remembered(make)

    @wraps(make)
    def copy(*arguments: Any) -> Any:
        made = original(*arguments)
        return from_bytes(keeping(made.tobytes(), made), made.dtype)

    return cast(Maker, copy)
