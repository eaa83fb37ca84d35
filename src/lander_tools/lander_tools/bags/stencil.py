"""Serialises many messages at once, where they differ only in their numbers.

Making and encoding a message costs as much as several whole cycles of flight. But messages with
the same texts and the same lengths have their numbers in the same places. So one is made in the
ordinary way, and copies of its bytes are filled in column by column.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from lander_ros.wire.cdr import CODES, HEADER_BYTES, fields, padding


class Stencil:
    def __init__(self, type_name: str, data: bytes) -> None:
        self._data, self._at = data, HEADER_BYTES
        self.fixed = [0, 1]
        """Where the bytes are that all messages of this layout share: its lengths and texts."""
        places = list(self._walk("", type_name, 0))
        names, offsets, formats = map(list, zip(*places, strict=True))
        self.layout = np.dtype(
            {"names": names, "offsets": offsets, "formats": formats, "itemsize": len(data)}
        )
        """Each number or array of numbers, by a dotted name such as `header.stamp.sec`."""

    def fill(self, rows: Any, columns: Mapping[str, Any]) -> list[bytes]:
        """One message for each of these rows of the columns. `name/7` is an item of an array."""
        copies = bytearray(self._data * len(rows))
        messages = np.frombuffer(copies, self.layout)
        for key, column in columns.items():
            name, _, item = key.partition("/")
            if name in (self.layout.fields or ()):
                target = messages[name][:, int(item)] if item else messages[name]
                values = column[rows].reshape(len(rows), -1)  # the bus's arrays may be longer
                target[...] = values[:, : target[0].size].reshape(target.shape)
        size, whole = len(self._data), bytes(copies)
        return [whole[start : start + size] for start in range(0, len(whole), size)]

    def _walk(self, name: str, kind: str, length: int | None) -> Iterator[tuple[str, int, Any]]:
        count = self._length() if length is None else length
        if kind in CODES:
            yield self._numbers(name, CODES[kind], () if length == 0 else (count,))
        elif length != 0:
            for index in range(count):
                yield from self._walk(f"{name}.{index}", kind, 0)
        elif kind == "string":
            size = self._length()
            self.fixed += range(self._at, self._at + size)
            self._at += size
        else:
            for member, inner, inner_length in fields(kind):
                yield from self._walk(f"{name}.{member}".lstrip("."), inner, inner_length)

    def _numbers(self, name: str, code: str, shape: tuple[int, ...]) -> tuple[str, int, Any]:
        layout = np.dtype(("<" + code, shape))
        if layout.itemsize:
            self._at += padding(self._at, code)
        offset, self._at = self._at, self._at + layout.itemsize
        return name, offset, layout

    def _length(self) -> int:
        _, offset, _ = self._numbers("", "I", ())
        self.fixed += range(offset, self._at)
        return int.from_bytes(self._data[offset : self._at], "little")
