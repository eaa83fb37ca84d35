"""Ending a process quickly without losing what its open files still hold.

Collecting Numba's objects takes about a second, so Lander's processes freeze the collector. Python
then never finalises a file that a plugin has left open, and its buffer would be lost.
"""

import atexit
import gc
import io
from contextlib import suppress
from typing import Any
from weakref import WeakSet

_FROZEN: "WeakSet[Any]" = WeakSet()  # the collector no longer lists these
_HELD: list[Any] = []


def freeze() -> None:
    """`gc.freeze()`, remembering the open files."""
    _FROZEN.update(_unfrozen_files())
    gc.freeze()


def hold_files() -> None:
    """Call this before dropping plugins. It is quick once the process has called `freeze`.

    The collector may close a stream before the buffer above it. A file that is held here is
    closed in the right order instead, by the first call after its plugin has gone.
    """
    _HELD.clear()
    _HELD.extend(_unfrozen_files())


def end_quickly() -> None:
    """Call this before any plugin loads, so that the plugins' own exit handlers run first."""
    atexit.register(_end)


def _end() -> None:
    freeze()
    # Text comes before the streams beneath it, and a compressed file is whole only once closed.
    for file in sorted(_FROZEN, key=lambda f: (not isinstance(f, io.TextIOBase), not _packs(f))):
        with suppress(Exception):  # closed already, or on a full disk
            (file.close if _packs(file) else file.flush)()


def _packs(file: object) -> bool:
    return type(file).__module__.partition(".")[0] in ("gzip", "bz2", "lzma", "compression")


def _unfrozen_files() -> list[Any]:
    everything = gc.get_objects()
    kinds = {kind for kind in set(map(type, everything)) if issubclass(kind, io.IOBase)}
    return [each for each in everything if type(each) in kinds and type(each).__hash__ is not None]
