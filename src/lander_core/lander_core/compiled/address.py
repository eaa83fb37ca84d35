"""What compiled code reaches by address: other stages, Python functions and arrays of any size.

This is the plain Python, which runs where Numba is missing. `jit/intrinsics.py` has the few
instructions that Numba puts in place of each operation.
"""

import ctypes
import math
import struct
import threading
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, ClassVar, NoReturn
from weakref import WeakValueDictionary

import numpy as np

from lander_core.compiled.fields import from_bytes, keeping

# What a step returns. A negative number skips that many of the stages that follow.
NEXT = 0  # go on
ATTEND = 1  # let this stage's Python code do its part
FAILED = 2  # it raised an exception

STEP = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
_TWO_WORDS = ctypes.c_int64 * 2


def address_of(data: Any) -> int:
    """Of an array or a record."""
    return int(np.asarray(data).ctypes.data)


class Cell:
    """A step and its state, which kernels call by `address`. The owner keeps the cell alive."""

    by_address: ClassVar["WeakValueDictionary[int, Cell]"] = WeakValueDictionary()

    def __init__(self) -> None:
        words: Any = _TWO_WORDS()
        self.pointers = np.frombuffer(words, np.int64)  # to the step and the state; no step: ATTEND
        self.plain: Callable[[Any], int] = lambda _: ATTEND  # what stands for both without Numba
        self.address = ctypes.addressof(words)
        Cell.by_address[self.address] = self


def call(cell: int, record: Any) -> int:
    """Run the step in the cell at this address, on its own state and on `record`."""
    return Cell.by_address[cell].plain(record)


class _Trouble(threading.local):
    """An exception on its way past compiled code, which cannot carry one."""

    def __init__(self) -> None:
        self.error: BaseException | None = None
        self.flag = np.zeros(1, np.int64)  # the loop looks at it after every stage

    def note(self, error: BaseException) -> None:
        self.error, self.flag[0] = self.error or error, 1

    def throw(self) -> NoReturn:
        error, self.error, self.flag[0] = self.error, None, 0
        assert error
        raise error


trouble = _Trouble()


class Hook(Cell):
    """A Python function that a kernel calls in the midst of its work, with `ask`.

    They pass values through an array that both know. If the function raises, the kernel goes on,
    and the exception is raised when its stage has ended.
    """

    def __init__(self, function: Callable[[], Any]) -> None:
        super().__init__()
        self.plain = lambda _: function() or NEXT
        server = _serve(function)
        next(server)
        # A signal that came during compiled code strikes at the first Python instruction. In a
        # function that would be before any `try`, and ctypes would swallow it.
        self._callback = ctypes.CFUNCTYPE(ctypes.c_int)(partial(next, server))
        self.pointers[0] = ctypes.cast(self._callback, ctypes.c_void_p).value or 0


def _serve(function: Callable[[], None]) -> Iterator[int]:
    status = NEXT
    while True:
        try:
            yield status
            function()
            status = NEXT
        except GeneratorExit:
            return
        except BaseException as error:
            trouble.note(error)
            status = FAILED


def ask(hook: int) -> int:
    """Call the `Hook` at this address. Returns FAILED if it raised."""
    return call(hook, None)


def reference(array: np.ndarray[Any, Any]) -> Any:
    """A small record by which a kernel finds this array, with `referred`.

    The number of rows is no part of its type, so it never causes a compilation. The array must be
    contiguous. This record keeps it alive, as does any `record` that is built with this one.
    """
    if not array.flags.c_contiguous:
        raise ValueError("expected a contiguous array")
    content = keeping(struct.pack("qq", address_of(array), len(array)), array)
    return from_bytes(content, reference_to(array.dtype, array.shape[1:]))


@cache
def reference_to(kind: Any, row_shape: tuple[int, ...] = ()) -> np.dtype[Any]:
    """The layout of a `reference`. Its last field takes no room, and only carries the type."""
    fields: Any = [("address", np.int64), ("rows", np.int64), ("like", kind, (0, *row_shape))]
    result: np.dtype[Any] = np.dtype(fields, align=True)
    return result


def referred(reference: Any) -> Any:
    """The array behind a `reference`."""
    like = reference.dtype["like"]
    return _array_at(int(reference.address), (int(reference.rows), *like.shape[1:]), like.base)


def copy_record(target: Any, source: Any) -> None:
    """Overwrite one record with another of the same layout."""
    ctypes.memmove(address_of(target), address_of(source), target.dtype.itemsize)


def record_at(address: int, kind: np.dtype[Any]) -> Any:
    """The record of this layout that lies there."""
    return _array_at(address, (1,), kind)[0]


def _array_at(address: int, shape: tuple[int, ...], kind: np.dtype[Any]) -> Any:
    memory: Any = (ctypes.c_char * (kind.itemsize * math.prod(shape))).from_address(address)
    return np.ndarray(shape, (np.record, kind) if kind.names else kind, memory)
