"""Flight with the engine off."""

from typing import Annotated

from pydantic import Field

from lander_core import params
from lander_core.interfaces import Onboard
from lander_core.signals import MAX_CYCLE_S
from lander_core.stages import NEXT, Record, kernel, put, quat
from lander_guidance.law import Law


class Coast(Law):
    """Never done by itself: the phase's end condition, or the ground, ends it."""

    class Params(params.Params):
        hold_attitude: bool = True
        """Keep the last target attitude, or drift with the thrusters shut."""
        cycle_s: Annotated[float, Field(gt=0, le=MAX_CYCLE_S)] | None = None
        """Length of a cycle while drifting; at least the vehicle's own, which is the default."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        drift_s = max(settings.cycle_s or 0.0, onboard.vehicle.cycle_s)
        super().__init__(_coast, onboard, hold_attitude=settings.hold_attitude, drift_s=drift_s)


@kernel
def _coast(state: Record, bus: Record) -> int:
    if not (state.hold_attitude and bus.progress.previous.hold_attitude):
        put(bus.demand.q_inertial_body, quat(bus.estimate.q_inertial_body))
    if not state.hold_attitude:
        bus.demand.hold_attitude, bus.demand.cycle_s = False, state.drift_s
    return NEXT
