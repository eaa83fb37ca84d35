"""Shutting down when the pads feel the ground, in whatever phase."""

import math

from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, blank, kernel, record
from lander_core.compiled.layouts import DEMAND, RUNNING
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import quat
from lander_core.maths.vector import put
from lander_core.signals import Event

_LIFTED_OFF_M = 0.5


def touchdown(onboard: Onboard, events: list[Event], following: int) -> list[Stage]:
    """From contact on, it asks for nothing, and skips this many stages. Without legs it is none."""
    if onboard.vehicle.legs is None:
        return []

    def tell(bus: Bus) -> int:
        at_s = int(bus.record.estimate.stamp_ns) / 1e9
        events.append(Event(at_s, "guidance", "Contact: guidance shut everything down."))
        return -following

    nothing = blank(DEMAND)
    nothing.cutoff_s, nothing.cycle_s = math.inf, onboard.vehicle.cycle_s
    state = record(nothing=nothing, flown=not onboard.on_legs, down=False, following=following)
    return [Stage(_await_contact, state, tell)]


@kernel
def _await_contact(state: Record, bus: Record) -> int:
    estimate, told = bus.estimate, state.down
    state.flown |= estimate.altitude_m > _LIFTED_OFF_M
    state.down |= state.flown and estimate.altitude_m == 0.0 and bus.guidance.phase != 0
    if not state.down:
        return NEXT
    copy_record(bus.demand, state.nothing)
    put(bus.demand.q_inertial_body, quat(estimate.q_inertial_body))
    bus.guidance.stamp_ns, bus.guidance.status = estimate.stamp_ns, RUNNING
    bus.guidance.saturated = False
    return -state.following if told else ATTEND
