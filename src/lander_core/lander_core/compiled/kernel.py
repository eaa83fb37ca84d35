"""Kernels, which are functions compiled by Numba, and the records on which they work.

Where Numba is missing, a kernel is the plain Python function.
"""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from struct import Struct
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

_PACKED_AS: dict[object, str] = {float: "d", int: "q", bool: "?"}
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
    types = tuple(map(numba.typeof, arguments))
    names = [f"a{n}" for n in range(len(types))]
    passed, taken, layouts = list(names), list(types), {}
    for n, argument in enumerate(arguments):
        if type(argument) is Fields:
            layouts[f"LAYOUT{n}"] = argument.dtype
            passed[n], taken[n] = f"record_at(a{n}, LAYOUT{n})", numba.int64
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
    kinds, values, held = list[object](), list[object](), []
    for value in fields.values():
        kind: object = type(value)
        if kind is Fields:
            held.append(value)
        if kind not in _PACKED_AS:
            array = np.asarray(value)
            if array.dtype.type is np.record:  # its fields may not be aligned
                array = array.astype(_aligned(array.dtype))
            kind, value = (array.dtype, array.shape), array.tobytes()
        kinds.append(kind)
        values.append(value)
    whole, packer = _layout_of(tuple(fields), *kinds)
    return from_bytes(keeping(packer.pack(*values), held), whole)


@cache
def _layout_of(names: tuple[str, ...], *kinds: Any) -> tuple[np.dtype[Any], Struct]:
    """With the way to put the fields' values at their places."""
    whole, code, end = layout(**dict(zip(names, kinds, strict=True))), "=", 0
    for kind, (field, at, *_) in zip(kinds, (whole.fields or {}).values(), strict=True):
        code += f"{at - end}x{_PACKED_AS.get(kind, f'{field.itemsize}s')}"
        end = at + field.itemsize
    return with_fields(whole), Struct(f"{code}{whole.itemsize - end}x")
