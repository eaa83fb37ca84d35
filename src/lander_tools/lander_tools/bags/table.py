"""Reads the numbers of many messages at once, through the stencils that they fit."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_ros.wire.cdr import encode
from lander_ros.wire.messages import Message
from lander_tools.bags.stencil import Stencil


class Table:
    """One row for each of `messages`, which are of one type. None stands for a missing one."""

    def __init__(
        self, messages: Sequence[bytes | None], decode: Callable[[bytes], Message]
    ) -> None:
        self.kinds = np.full(len(messages), -1)
        """Equal where the messages have the same texts and lengths; -1 where there is none."""
        self._groups: list[tuple[Any, Any]] = []  # the rows of each kind, and their records
        by_size: dict[int, dict[int, bytes]] = defaultdict(dict)
        for row, data in enumerate(messages):
            if data is not None:
                little_endian = data if data[1] else encode(decode(data))
                by_size[len(little_endian)][row] = little_endian
        for size, found in by_size.items():
            rows = np.array(list(found))
            left = np.frombuffer(b"".join(found.values()), np.uint8).reshape(-1, size)
            while len(rows):
                first = left[0].tobytes()
                stencil = Stencil(decode(first).__msgtype__, first)
                fits = (left[:, stencil.fixed] == left[0, stencil.fixed]).all(axis=1)
                self.kinds[rows[fits]] = len(self._groups)
                self._groups.append((rows[fits], left[fits].view(stencil.layout)[:, 0]))
                rows, left = rows[~fits], left[~fits]
        self.present = self.kinds >= 0

    def column(self, name: str, width: int = 1) -> Array:
        """(n, width) of a field by its dotted name. What a row lacks is zero."""
        values = np.zeros((len(self.kinds), width))
        for rows, records in self._groups:
            found = records[name].reshape(len(rows), records[name][0].size)[:, :width]
            values[rows, : found.shape[1]] = found
        return values
