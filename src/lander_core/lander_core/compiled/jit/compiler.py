"""Numba, where it is installed: machine code kept on disk, and the time that goes into making it.

Each piece of code has a folder of its own, named for all that went into it, so nothing stale is
ever found. The folder holds a few lines of source, beside which Numba keeps its cache.
"""

import gc
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from lander_core.compiled.address import ATTEND
from lander_core.compiled.jit.fingerprint import digest


def _import_numba() -> Any:
    try:
        import numba
    except ImportError:
        return None
    return None if numba.config.DISABLE_JIT else numba


numba = _import_numba()

_POLL_S = 0.05
_OBJECTS_A_COLLECTION = 100_000
_OUTER_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
INNER_OPTIONS = {**_OUTER_OPTIONS, "no_cfunc_wrapper": True}  # for a kernel that another calls

if numba is not None:
    from lander_core.compiled.jit import intrinsics  # noqa: F401

    # Other versions use Numba's own pipeline, which gives the same numbers but takes longer.
    if (0, 62) <= numba.version_info.short <= (0, 68):
        from lander_core.compiled.jit import pipeline

        _OUTER_OPTIONS["pipeline_class"] = pipeline.Outer
        INNER_OPTIONS["pipeline_class"] = pipeline.Inner

observers: list[Callable[[bool], None]] = []
"""Each is told when compiling or loading begins (True) and ends (False)."""


class Piece:
    """The function `entry` of `source`, whose globals are `names`. `key` identifies those."""

    def __init__(self, source: str, key: object, **names: object) -> None:
        self._name = f"entry_{digest(_toolchain(), source, key)}"  # its symbol must be unique
        self._source, self._names = source.replace("entry", self._name), names
        root = _cache_root()
        self._folder = root / self._name if root else None

    @property
    def stored(self) -> bool:
        return self._folder is not None and (self._folder / "stored").exists()

    def load(self, decorator: Any, signature: Any, wait: bool = True) -> Any:
        """Compile it, or load it. Without `wait`, None if another process is compiling it."""
        with compiling(), ExitStack() as stack:
            file = "<kernel>"
            if self._folder and self.stored:
                file = str(self._folder / "source.py")
            elif self._folder:
                try:
                    if not stack.enter_context(_lock(self._folder, wait)):
                        return None
                    file = self._write_source(self._folder)
                except OSError as error:
                    _warn_of_no_cache(self._folder.parent, error)
            names = {"__name__": __name__, **self._names}
            exec(compile(self._source, file, "exec"), names)
            entry = names[self._name]
            if self._folder and file != "<kernel>":
                try:
                    compiled = decorator(signature, cache=True, **_OUTER_OPTIONS)(entry)
                    if not self.stored:
                        (self._folder / "stored").touch()
                    return compiled
                except (OSError, RuntimeError) as error:  # a full or read-only disk
                    _warn_of_no_cache(self._folder.parent, error)
            return decorator(signature, **_OUTER_OPTIONS)(entry)

    def _write_source(self, folder: Path) -> str:
        file = folder / "source.py"
        if not (file.exists() and file.read_text() == self._source):
            file.write_text(self._source)
        return str(file)


@cache
def _toolchain() -> object:
    here = Path(__file__).parent
    ours = [(here / name).read_bytes() for name in ("intrinsics.py", "pipeline.py")]
    settings = (numba.config.BOUNDSCHECK, int(numba.config.OPT), INNER_OPTIONS, ATTEND)
    return digest(sys.version, numba.__version__, np.__version__, settings, ours)


@cache
def _cache_root() -> Path | None:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(numba.config.CACHE_DIR or Path(home, "lander", "kernels"))
    try:
        root.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        _warn_of_no_cache(root, error)
        return None
    return root


_warned: set[Path] = set()


def _warn_of_no_cache(root: Path, error: Exception) -> None:
    if root not in _warned:
        _warned.add(root)
        warnings.warn(
            f"{root} cannot be written ({getattr(error, 'strerror', error)}), so the flight code "
            "is compiled in memory, each time anew. Set NUMBA_CACHE_DIR to a folder that can be.",
            stacklevel=2,
        )


@contextmanager
def _lock(folder: Path, wait: bool) -> Iterator[bool]:
    """Processes that need the same code let one of them compile it."""
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        while not (held := _try_lock(lock)) and wait:
            for observer in observers:  # so that the wait is not taken for a hang
                observer(True)
            time.sleep(_POLL_S)
        yield held


def _try_lock(file: IO[str]) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True


class _Spent(threading.local):
    cpu_s = 0.0
    wall_s = 0.0
    depth = 0  # compiling one kernel compiles those that it calls

    def begin(self) -> None:
        self.depth += 1
        if self.depth == 1:
            self._count(-1.0)

    def end(self) -> None:
        self.depth -= 1
        if self.depth == 0:
            self._count(1.0)

    def _count(self, sign: float) -> None:
        self.cpu_s += sign * time.thread_time()
        self.wall_s += sign * time.perf_counter()
        for observer in observers:
            observer(sign < 0.0)


_spent = _Spent()


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """For work that makes many objects and keeps them to its end: looking for garbage is futile."""
    thresholds = gc.get_threshold()
    if thresholds[0]:
        gc.set_threshold(_OBJECTS_A_COLLECTION)
    try:
        yield
    finally:
        if thresholds[0] != _OBJECTS_A_COLLECTION:
            gc.set_threshold(*thresholds)


@contextmanager
def compiling() -> Iterator[None]:
    _spent.begin()
    try:
        with seldom_collecting():
            yield
    finally:
        _spent.end()


def running_cpu_s() -> float:
    """This thread's CPU time, less what has gone into compiling kernels or loading them."""
    return time.thread_time() - _spent.cpu_s


def running_wall_s() -> float:
    """Likewise for wall time, which is far cheaper to read."""
    return time.perf_counter() - _spent.wall_s


if numba is not None:

    class _Listener(numba.core.event.Listener):  # type: ignore[misc, name-defined]
        """A plugin may call Numba by itself."""

        def on_start(self, event: object) -> None:
            _spent.begin()

        def on_end(self, event: object) -> None:
            _spent.end()

    numba.core.event.register("numba:compiler_lock", _Listener())
