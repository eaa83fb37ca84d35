"""A NumPy record that is cheap to pass to a kernel.

Numba reads a record through its `data` attribute, for which NumPy writes out a format string
with every field, in every call: several microseconds for the filter's state. Behind a plain
`data` buffer, the same bytes pass in a fraction of a microsecond.
"""

from array import array
from functools import cache
from typing import Any, ClassVar, cast

import numba
import numpy as np


class Packed(array):  # type: ignore[type-arg]
    """An empty `array`, only because Numba remembers the type of a buffer by its class."""

    dtype: ClassVar[Any]
    numba_type: ClassVar[Any]
    data: bytearray
    _fields: Any

    def __new__(cls, content: bytes | bytearray) -> "Packed":
        self = cast(Packed, super().__new__(cls, "B"))
        self.data = bytearray(content)
        self._fields = np.frombuffer(self.data, cls.dtype)[0]
        return self

    def __getitem__(self, name: Any) -> Any:
        return self._fields[name]

    def __setitem__(self, name: Any, value: Any) -> None:
        self._fields[name] = value

    def unpacked(self) -> Any:
        """The NumPy record over the same bytes."""
        return self._fields

    def copy(self) -> "Packed":
        return type(self)(self.data)

    def __copy__(self) -> "Packed":
        return self.copy()

    def __deepcopy__(self, _: object) -> "Packed":
        return self.copy()


@numba.extending.typeof_impl.register(Packed)  # type: ignore[untyped-decorator]
def _typeof(value: Packed, _: object) -> Any:
    return value.numba_type


def pack(fields: np.void) -> Packed:
    return _class_for(fields.dtype)(fields.tobytes())


@cache
def _class_for(dtype: Any) -> type[Packed]:
    members = {name: _field(name) for name in dtype.names}
    return type(
        "Packed", (Packed,), {**members, "dtype": dtype, "numba_type": numba.from_dtype(dtype)}
    )


def _field(name: str) -> property:
    return property(lambda self: self[name], lambda self, value: self.__setitem__(name, value))
