"""A hash of everything that goes into a kernel's machine code.

Numba freezes the value of each global that a kernel names, and inlines the kernels that it calls,
but notices edits to one file only. So we follow the names ourselves.
"""

import dis
import hashlib
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_VERSIONED = ("builtins", "cmath", "math", "numba", "numpy")  # the cache is keyed on their versions
_INTRINSICS = "lander_core.compiled.address"
_known: dict[FunctionType, str] = {}


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@cache
def layout_digest(kind: np.dtype[Any]) -> str:
    """Writing out the bus's layout takes milliseconds, and every stage needs it."""
    return digest(kind)


def fingerprint(function: FunctionType) -> str:
    """It changes with the code, with any constant used and with any kernel called."""
    if function not in _known:
        _known[function] = function.__qualname__  # what a recursive call sees
        codes = list(_codes(function.__code__))
        names = [name for code in codes for name in code.co_names]
        scope = function.__globals__
        used = [scope[name] for name in names if name in scope and _uses(codes, name, scope[name])]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        used += [function.__defaults__, *(c for code in codes for c in code.co_consts)]
        _known[function] = digest(
            function.__module__,  # which Numba imports when it loads the code
            [(code.co_code, code.co_names, code.co_varnames) for code in codes],
            [_describe(value, names, ()) for value in used],
        )
    return _known[function]


def _uses(codes: list[CodeType], name: str, value: object) -> bool:
    """A field may share its name with a global that changes as the program runs, such as a cache.

    Reading the instructions is slow, so the usual kinds of value get the benefit of the doubt.
    """
    plain = isinstance(value, FunctionType) and not hasattr(value, "py_func")
    if not (isinstance(value, dict | list | set) or (plain and value.__module__ != _INTRINSICS)):
        return True
    steps = (step for code in codes for step in dis.get_instructions(code))
    return any(step.opname == "LOAD_GLOBAL" and step.argval == name for step in steps)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _describe(value: Any, names: list[str], within: tuple[Any, ...]) -> object:
    if isinstance(value, ModuleType | type):
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if home.partition(".")[0] in _VERSIONED or value in within:
            return value.__name__
        members = [vars(value)[name] for name in names if name in vars(value)]
        described = [_describe(member, names, (*within, value)) for member in members]
        return described, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    if isinstance(source := getattr(value, "py_func", value), FunctionType):
        versioned = source.__module__.partition(".")[0] in _VERSIONED
        return source.__qualname__ if versioned else fingerprint(source)
    if isinstance(value, tuple):
        return [_describe(item, names, within) for item in value], getattr(value, "_fields", None)
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, np.ndarray | np.void):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    # Such an object's text holds its address, which differs from one process to the next.
    return type(value).__name__ if " at 0x" in repr(value) else repr(value)
