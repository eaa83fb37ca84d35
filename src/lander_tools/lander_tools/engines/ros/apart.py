"""Plans a scenario in a process of its own.

Planning loads Numba's compiler, which is never unloaded. The process that then only supervises the
nodes would hold its 50 MB for the whole flight.
"""

import multiprocessing
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any

from lander_core.assembly import auto


@contextmanager
def planning_apart() -> Iterator[None]:
    token = auto.planning_host.set(in_child)
    try:
        yield
    finally:
        auto.planning_host.reset(token)


def in_child(work: Callable[[], Any]) -> Any:
    """What `work` returns. If it fails there, it is done again here, where it can say why."""
    if threading.active_count() > 1:  # a plugin's thread may hold a lock that the child needs
        return work()
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_answer, args=(work, theirs))
    with theirs:
        child.start()
    try:
        with ours, suppress(EOFError):
            answer, doubts = ours.recv()
            for doubt in doubts:
                warnings.warn(doubt, stacklevel=2)
            return answer
    finally:
        child.kill()
        child.join()
    return work()


def _answer(work: Callable[[], Any], pipe: Connection) -> None:
    with suppress(BaseException), warnings.catch_warnings(record=True) as told:
        pipe.send((work(), [each.message for each in told]))
