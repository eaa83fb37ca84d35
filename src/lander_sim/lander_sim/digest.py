"""A hash of every cycle's true state and command, by which two flights are compared."""

import hashlib

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference, referred
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import COUNT, FLAG, FLAGS, MAX_MANIFOLDS, MAX_THRUSTERS, NUMBER
from lander_core.compiled.scene import SCENE, TRUTH, bus_of
from lander_core.compiled.stage import Stage

_CYCLES_A_BLOCK = 256
_ROW = layout(
    truth=TRUTH,
    cycle_ns=COUNT,
    throttle=NUMBER,
    cutoff_s=NUMBER,
    release=FLAG,
    on_times_ms=(np.int16, (MAX_THRUSTERS,)),
    manifold_closed=(FLAGS, (MAX_MANIFOLDS,)),
)


class Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()
        self._rows = np.zeros(_CYCLES_A_BLOCK, _ROW)
        self._bytes = self._rows.view(np.uint8).reshape(_CYCLES_A_BLOCK, -1)
        state = record(rows=reference(self._rows), count=0)
        self.stage = Stage(_add, state, self._empty_block, on=SCENE)

    def text(self) -> str:
        self._empty_block(None)
        return self._hash.hexdigest()[:32]

    def _empty_block(self, _: object) -> None:
        self._hash.update(self._bytes[: self.stage.state.count].data)
        self.stage.state.count = 0


@kernel
def _add(state: Record, scene: Record) -> int:
    bus, row = bus_of(scene), referred(state.rows)[state.count]
    actuation = bus.command.actuation
    copy_record(row.truth, scene.truth)
    row.cycle_ns, row.release = bus.command.cycle_ns, actuation.release
    row.throttle, row.cutoff_s = actuation.throttle, actuation.cutoff_s
    for n in range(bus.thruster_count):
        row.on_times_ms[n] = actuation.on_times_ms[n]
    for number in range(MAX_MANIFOLDS):
        row.manifold_closed[number] = actuation.manifold_closed[number]
    state.count += 1
    return ATTEND if state.count == _CYCLES_A_BLOCK else NEXT
