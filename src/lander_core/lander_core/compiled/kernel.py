"""Kernels, which are functions compiled by Numba, and the records on which they work.

Where Numba is missing, a kernel is the plain Python function.
"""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from lander_core.compiled.address import address_of, record_at, trouble
from lander_core.compiled.fields import Fields, from_bytes, keeping, with_fields
from lander_core.compiled.jit.compiler import INNER_OPTIONS, Piece, numba
from lander_core.compiled.jit.fingerprint import digest, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""Named fields, such as `state.position`, that kernels and Python read and write in place."""

_ENTRY = "def entry({0}):\n    return kernel({1})\n"


def kernel(function: Function) -> Function:
    """Make `function` callable from stages and other kernels, and compiled when Python calls it."""
    if numba is None:
        return function
    source = cast(FunctionType, function)
    entries: dict[object, Any] = {}

    @wraps(function)
    def from_python(*arguments: Any, **named: Any) -> Any:
        if named:
            arguments = inspect.signature(function).bind(*arguments, **named).args
        kinds = tuple(map(_kind, arguments))
        if kinds not in entries:
            entries[kinds] = _entry(from_python, arguments)
        result = entries[kinds](*[address_of(a) if type(a) is Fields else a for a in arguments])
        if trouble.error:
            trouble.throw()
        return result

    def from_kernels(*types: Any, **named: Any) -> FunctionType:
        # Numba's symbols number record types in the order in which a process met them. Two
        # processes could give one symbol to different code, and a third load both from the cache.
        twin = FunctionType(
            source.__code__, source.__globals__, None, source.__defaults__, source.__closure__
        )
        twin.__qualname__ += f"_{digest(fingerprint(source), str(types), str(named))[:12]}"
        return twin

    numba.extending.overload(from_python, strict=False, jit_options=INNER_OPTIONS)(from_kernels)
    from_python.py_func = function  # type: ignore[attr-defined]
    return cast(Function, from_python)


def _entry(function: Any, arguments: tuple[Any, ...]) -> Any:
    """Compiled for arguments like these. A record goes by address: Numba is slow to unpack one."""
    layouts = {f"LAYOUT{n}": a.dtype for n, a in enumerate(arguments) if type(a) is Fields}
    types = tuple(map(numba.typeof, arguments))
    names = [f"a{n}" for n in range(len(types))]
    passed, taken = list(names), list(types)
    for n, name in enumerate(names):
        if f"LAYOUT{n}" in layouts:
            passed[n], taken[n] = f"record_at({name}, LAYOUT{n})", numba.int64
    source = _ENTRY.format(", ".join(names), ", ".join(passed))
    key = (fingerprint(function.py_func), str(types))
    piece = Piece(source, key, kernel=function, record_at=record_at, **layouts)
    return piece.load(numba.njit, tuple(taken))


def _kind(value: Any) -> object:
    """What decides an argument's type in Numba, but quicker to find."""
    kind = type(value)
    if kind is np.ndarray:
        return value.dtype, value.ndim, value.flags.num
    if kind is float or kind is int:
        return kind
    if isinstance(value, tuple):
        return kind, *map(_kind, value)
    return kind, getattr(value, "dtype", kind), getattr(value, "ndim", 0)


def layout(**fields: Any) -> np.dtype[Any]:
    """The type of a record, laid out as a C struct. A field is a type, or a type and a shape."""
    return np.dtype([(name, _aligned(np.dtype(kind))) for name, kind in fields.items()], align=True)


def _aligned(kind: np.dtype[Any]) -> np.dtype[Any]:
    """NumPy forgets the alignment of a layout that has been given attributes."""
    if not issubclass(kind.base.type, np.record):
        return kind
    return np.dtype(
        (layout(**{name: kind.base[name] for name in kind.base.names or ()}), kind.shape)
    )


def blank(kind: np.dtype[Any]) -> Record:
    """A record of this layout, full of zeros."""
    return from_bytes(bytearray(kind.itemsize), kind)


def record(**fields: Any) -> Record:
    """A record with copies of these numbers, arrays and records as its fields.

    Each new set of shapes compiles the code again, so keep shapes the same for all scenarios.
    Numba takes no array of booleans: use `np.uint8`.
    """
    values = [np.asarray(value) for value in fields.values()]
    kind, places = _layout_of(tuple(fields), *[(v.dtype, v.shape) for v in values])
    content = keeping(kind.itemsize, [v for v in fields.values() if type(v) is Fields])
    for (place, own_kind), value in zip(places, values, strict=True):
        same = value.itemsize == own_kind.itemsize  # but for a record that was not aligned
        content[place] = (value if same else value.astype(own_kind)).tobytes()
    return from_bytes(content, kind)


@cache
def _layout_of(
    names: tuple[str, ...], *kinds: object
) -> tuple[np.dtype[Any], list[tuple[slice, np.dtype[Any]]]]:
    """With the bytes that each field takes, and the type of its elements."""
    whole = layout(**dict(zip(names, kinds, strict=True)))
    fields = [field[:2] for field in (whole.fields or {}).values()]
    return with_fields(whole), [(slice(at, at + kind.itemsize), kind.base) for kind, at in fields]
