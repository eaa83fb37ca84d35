"""Gives stages their machine code, compiling side by side whatever the cache lacks."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lander_core.compiled.address import FAILED, Cell, record_at
from lander_core.compiled.jit.compiler import Piece, compiling, numba
from lander_core.compiled.jit.fingerprint import fingerprint, layout_digest
from lander_core.errors import ComponentError

_ENTRY = """def entry(state, target):
    try:
        return step(record_at(state, STATE), record_at(target, TARGET))
    except Exception:
        return FAILED
"""
_MAX_PROCESSES = 4  # each holds a compiler of some 200 MB

observers: list[Callable[[int, int], None]] = []
"""Each is told how many stages have been compiled, and how many the cache lacked."""

side_by_side = True
"""False in a process that is already one of several, such as a node."""


class _Job(NamedTuple):
    step: Any
    state: np.dtype[Any]
    target: np.dtype[Any]

    def piece(self) -> Piece:
        key = (
            fingerprint(self.step.py_func),
            layout_digest(self.state),
            layout_digest(self.target),
        )
        names = {"step": self.step, "STATE": self.state, "TARGET": self.target}
        return Piece(_ENTRY, key, record_at=record_at, FAILED=FAILED, **names)


_waiting: WeakKeyDictionary[Cell, _Job] = WeakKeyDictionary()
_linked: dict[_Job, Any] = {}
_turn = threading.RLock()


def request(cell: Cell, step: Any, state: np.dtype[Any], target: np.dtype[Any]) -> None:
    """Have the cell filled, at the latest by the next `link`."""
    if not hasattr(step, "py_func"):
        raise ComponentError(f"its step, {step.__name__}, must be marked @kernel")
    job = _Job(step, state, target)
    with _turn:
        if job in _linked:
            cell.pointers[0] = _linked[job].address
        else:
            _waiting[cell] = job


def link() -> None:
    """Fill the cells of all the stages that have been built so far."""
    if not _waiting:
        return
    with _turn, compiling():
        cells = dict(_waiting)
        pieces = {job: job.piece() for job in cells.values()}
        lacking = [job for job, piece in pieces.items() if not piece.stored]
        helpers = _start_helpers(lacking)
        try:
            for wait in (False, True):  # first all that no other process is at work on
                for cell, job in cells.items():
                    if job not in _linked:
                        done = sum(other in _linked or pieces[other].stored for other in lacking)
                        for observer in observers if lacking else ():
                            observer(done, len(lacking))
                        if function := _load(pieces[job], cell, wait):
                            _linked[job] = function
                    if job in _linked and cell in _waiting:
                        del _waiting[cell]
                        cell.pointers[0] = _linked[job].address
        finally:
            for helper in helpers:
                helper.kill()
                helper.wait()


def _load(piece: Piece, cell: Cell | None, wait: bool) -> Any:
    pointer = numba.types.voidptr
    try:
        return piece.load(numba.cfunc, numba.intc(pointer, pointer), wait)
    except numba.core.errors.NumbaError as error:
        if cell and _waiting.pop(cell) and (blame := getattr(cell, "blame", None)):
            raise blame(f"has a step that Numba cannot compile: {error}") from error
        raise


def _start_helpers(jobs: list[_Job]) -> list[subprocess.Popen[bytes]]:
    """They go through the jobs from the other end, and leave the code in the cache."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    count = min(cores, _MAX_PROCESSES, len(jobs) // 2) - 1
    if count < 1 or not side_by_side or sys.platform == "win32":
        return []
    orders, helpers = [], []
    for job in reversed(jobs):
        with suppress(pickle.PicklingError, AttributeError):  # a step that has no importable name
            orders.append(pickle.dumps(tuple(job)))
    for _ in range(count):
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-c", f"from {__name__} import _help; _help()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            )
            helpers.append(helper)
            threading.Thread(target=_send, args=(helper, orders), daemon=True).start()
    return helpers


def _send(helper: Any, orders: list[bytes]) -> None:
    with suppress(OSError), helper.stdin:
        pickle.dump(orders, helper.stdin)


def _help() -> None:
    """Whatever fails here is left to the parent, which can say why."""
    parent = os.getppid()
    with compiling():
        for order in pickle.load(sys.stdin.buffer):
            with suppress(Exception):
                piece = _Job(*pickle.loads(order)).piece()
                if not piece.stored and os.getppid() == parent:
                    _load(piece, None, wait=False)
