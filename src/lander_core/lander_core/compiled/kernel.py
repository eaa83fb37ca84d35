"""Compilation of per-cycle arithmetic, with plain Python where Numba is missing."""

import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

try:
    import numba

    from lander_core.compiled.packed import pack
except ImportError:
    numba = None

Function = TypeVar("Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""Named fields that a kernel reads and writes in place. See `record`."""


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code on disk."""
    if numba is None:
        return function
    # Numba notices edits to a kernel's own file only, but inlines the kernels that it imports.
    # Naming the cache folder after all those files keeps stale code from flying.
    configured = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root(configured) / _source_hash(function.__module__))
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = configured
    _save_in_turn(getattr(compiled, "_cache", None))
    return cast(Function, compiled)


def record(**fields: Any) -> Record:
    """Pack numbers and arrays into one kernel argument, with these initial values.

    Passing one record costs far less than passing its fields. Kernels use `state.position`;
    Python may also use `state["position"]` and `state.copy()`.
    Each new set of shapes compiles the kernel again, so keep shapes the same for all scenarios.
    """
    values = {
        name: np.asarray(value.unpacked() if hasattr(value, "unpacked") else value)
        for name, value in fields.items()
    }
    layout = np.dtype([(name, v.dtype, v.shape) for name, v in values.items()], align=True)
    result = np.zeros(1, np.dtype((np.record, layout)))[0]
    for name, value in values.items():
        result[name] = value
    return result if numba is None else pack(result)


def running_cpu_s() -> float:
    """This thread's CPU time, less what has gone into compiling kernels or loading them."""
    return time.thread_time() - _compiler.spent_s


def running_wall_s() -> float:
    """Likewise for wall time, which is far cheaper to read."""
    return time.perf_counter() - _compiler.waited_s


class _CompilerTime(threading.local):
    spent_s = 0.0
    waited_s = 0.0
    depth = 0  # compiling one kernel compiles those that it calls


_compiler = _CompilerTime()

compiler_observers: list[Callable[[bool], None]] = []
"""Each is told when Numba begins (True) and ends (False) compiling or loading a kernel."""

if numba is not None:

    class _CompilerListener(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: object) -> None:
            _compiler.depth += 1
            if _compiler.depth == 1:
                _compiler.spent_s -= time.thread_time()
                _compiler.waited_s -= time.perf_counter()
                for observer in compiler_observers:
                    observer(True)

        def on_end(self, event: object) -> None:
            _compiler.depth -= 1
            if _compiler.depth == 0:
                for observer in compiler_observers:
                    observer(False)
                _compiler.spent_s += time.thread_time()
                _compiler.waited_s += time.perf_counter()

    numba.core.event.register("numba:compiler_lock", _CompilerListener())


def _save_in_turn(store: Any) -> None:
    """Nodes compile at the same time, and Numba could file two signatures under one name."""
    save = getattr(store, "save_overload", None)
    if save is None or sys.platform == "win32":
        return
    import fcntl

    def locked(*arguments: Any) -> None:
        os.makedirs(store.cache_path, exist_ok=True)
        with open(os.path.join(store.cache_path, "lock"), "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            save(*arguments)

    store.save_overload = locked


def _cache_root(configured: str) -> Path:
    if configured:
        return Path(configured)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home) / "lander" / "kernels"


@cache
def _source_hash(module_name: str) -> str:
    """Hash a module's source and that of every module whose kernels it has imported."""
    module = sys.modules[module_name]
    imported = set()
    for value in list(vars(module).values()):
        members = vars(value).values() if _is_ours(value) else [value]
        imported |= {
            member.py_func.__module__
            for member in members
            if isinstance(member, numba.core.dispatcher.Dispatcher)
        }
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    for name in sorted(imported - {module_name}):
        digest.update(_source_hash(name).encode())
    return digest.hexdigest()[:16]


def _is_ours(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith("lander_")
