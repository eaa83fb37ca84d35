"""Flight with the engine off."""

from typing import Annotated

from pydantic import Field

from lander_core import params
from lander_core.interfaces import Onboard, Progress
from lander_core.signals import CYCLE_S, MAX_CYCLE_S, Demand, Estimate


class Coast:
    """Never done by itself: the phase's end condition, or the ground, ends it."""

    class Params(params.Params):
        hold_attitude: bool = True
        """Keep the last target attitude, or drift with the thrusters shut."""
        cycle_s: Annotated[float, Field(ge=CYCLE_S, le=MAX_CYCLE_S)] = CYCLE_S
        """Length of a cycle while drifting."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        self._settings = settings

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        if self._settings.hold_attitude and progress.previous.hold_attitude:
            return Demand(progress.previous.q_inertial_body)
        if self._settings.hold_attitude:
            return Demand(estimate.q_inertial_body)
        return Demand(estimate.q_inertial_body, hold_attitude=False, cycle_s=self._settings.cycle_s)
