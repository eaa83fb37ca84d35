"""Control of a body that has no thrusters: each cycle is answered with nothing."""

import math

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.vehicle import Vehicle


def passive_stage(vehicle: Vehicle) -> Stage:
    return Stage(_answer, record(cycle_ns=vehicle.cycle_ns))


@kernel
def _answer(state: Record, bus: Record) -> int:
    bus.command.stamp_ns, bus.command.cycle_ns = bus.guidance.stamp_ns, state.cycle_ns
    bus.command.actuation.cutoff_s = math.inf
    return NEXT
