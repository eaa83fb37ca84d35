"""The loop: it walks a table of stages, cycle after cycle, and knows nothing of what they do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lander_core.compiled import linker
from lander_core.compiled.address import (
    ATTEND,
    NEXT,
    STEP,
    address_of,
    call,
    reference,
    referred,
    trouble,
)
from lander_core.compiled.jit.compiler import numba
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.stage import AGAIN, STOP, Stage

_ROW = layout(cell=np.int64, target=np.int64)
_PLACE = layout(row=np.int64, cycles_left=np.int64)


class Loop:
    """Each stage is handed the `record` of that holder, such as the `Bus`, whose layout it has."""

    def __init__(self, stages: Sequence[Stage], *holders: Any) -> None:
        by_layout = {holder.record.dtype.names: holder for holder in holders}
        self._rows = [(stage, by_layout[stage.on.names]) for stage in stages]
        targets = {id(holder): address_of(holder.record) for holder in holders}
        self._table = np.array([(s.address, targets[id(h)]) for s, h in self._rows], _ROW)
        state = record(table=reference(self._table), trouble=reference(trouble.flag))
        self._walker = Stage(_walk, state, on=_PLACE)
        self._place = np.zeros(2, np.int64)  # as _PLACE, but quicker to reach from Python
        self._flag: Any = None
        self._enter: Any = None

    def run(self, cycles: int = 1) -> bool:
        """Go round this many times. False if a stage has said STOP before that."""
        if numba is None:
            return all(self._plain_cycle() for _ in range(cycles))
        if self._flag is not trouble.flag:  # the first run, or the first in this thread
            linker.link()
            self._flag = trouble.flag
            self._walker.state.trouble.address = address_of(self._flag)
            step, state = self._walker.pointers.tolist()
            self._enter = (STEP(step), state, address_of(self._place))
        walk, state, place_address = self._enter
        place, rows = self._place, self._rows
        place[0], place[1] = 0, cycles
        while True:
            status = walk(state, place_address)
            if trouble.error:
                trouble.throw()
            if status == NEXT:
                return True
            row = place.item(0)
            stage, holder = rows[row]
            status = stage.attend(holder, status)
            if status == STOP:
                return False
            if status != AGAIN:
                place[0] = row + 1 - status

    def _plain_cycle(self) -> bool:
        row = 0
        while row < len(self._rows):
            stage, holder = self._rows[row]
            status = stage.run(holder)
            if status == STOP:
                return False
            row += 1 - status
        return True


@kernel
def _walk(state: Record, place: Record) -> int:
    table, flag = referred(state.table), referred(state.trouble)
    while place.cycles_left > 0:
        while place.row < len(table):
            status = call(table[place.row].cell, table[place.row].target)
            if status > NEXT or flag[0]:
                return max(status, ATTEND)
            place.row += 1 - status
        place.row = 0
        place.cycles_left -= 1
    return NEXT
