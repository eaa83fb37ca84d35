"""Serialises many messages at once, where they differ only in their numbers.

Making and encoding a message costs as much as several whole cycles of flight. But messages with
the same texts and the same lengths have their numbers in the same places. So one is made in the
ordinary way, and copies of its bytes are filled in column by column.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype

from lander_tools.bags.typestore import typestore

_HEADER_BYTES = 4  # CDR aligns each number to its size, counting from the end of this header
_ALIASES = {"byte": "uint8", "char": "uint8"}


class Stencil:
    def __init__(self, type_name: str, data: bytes) -> None:
        self._data, self._at = data, _HEADER_BYTES
        places = list(self._walk((Nodetype.NAME, type_name), ""))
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

    def _walk(self, field: Any, name: str) -> Iterator[tuple[str, int, Any]]:
        node, detail = field
        if node == Nodetype.NAME:
            for member, inner in typestore().fielddefs[detail][1]:
                yield from self._walk(inner, f"{name}.{member}".lstrip("."))
        elif node == Nodetype.BASE and detail[0] == "string":
            length = self._length()
            self._at += length
        elif node == Nodetype.BASE:
            yield self._numbers(name, detail[0], ())
        else:
            item, count = detail[0], detail[1] if node == Nodetype.ARRAY else self._length()
            if item[0] == Nodetype.BASE and item[1][0] != "string":
                yield self._numbers(name, item[1][0], (count,))
            else:
                for index in range(count):
                    yield from self._walk(item, f"{name}.{index}")

    def _numbers(self, name: str, kind: str, shape: tuple[int, ...]) -> tuple[str, int, Any]:
        layout = np.dtype((np.dtype(_ALIASES.get(kind, kind)).newbyteorder("<"), shape))
        if layout.itemsize:
            self._at += -(self._at - _HEADER_BYTES) % layout.base.itemsize
        offset, self._at = self._at, self._at + layout.itemsize
        return name, offset, layout

    def _length(self) -> int:
        _, offset, _ = self._numbers("", "uint32", ())
        return int.from_bytes(self._data[offset : self._at], "little")
