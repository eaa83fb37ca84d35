"""A kernel's own source, run as plain Python."""

from functools import cache
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, cast

from lander_core.compiled.kernel import Function


def plain(function: Function) -> Function:
    """The kernel as a Python function that calls Python functions, for code outside the loop.

    It needs no compiling, and on a few tuples it is as quick as a call into machine code. Any
    object with the right attributes can stand for a record. Division by zero raises.
    """
    return cast(Function, _twin(function)) if hasattr(function, "py_func") else function


@cache
def _twin(function: Any) -> FunctionType:
    source = function.py_func
    used = source.__code__.co_names

    def members(namespace: dict[str, Any]) -> dict[str, Any]:
        return {name: plain(namespace[name]) for name in used if name in namespace}

    names = members(source.__globals__)
    for name, value in names.items():
        if isinstance(value, ModuleType):
            names[name] = SimpleNamespace(**members(vars(value)))
    return FunctionType(source.__code__, names, None, source.__defaults__, source.__closure__)
