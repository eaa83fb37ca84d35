"""Turn, and let one payload go at a set time."""

import math

from lander_core.errors import InputError
from lander_core.interfaces import Onboard, Progress
from lander_core.signals import Demand, Estimate
from lander_guidance.orbit.pointing import Appointment, Pointing

_CONFIRMATION_S = 5.0


class Release:
    """Drift, turn to the release attitude, and let one payload go."""

    Params = Appointment

    def __init__(self, appointment: Appointment, onboard: Onboard) -> None:
        if not onboard.vehicle.payloads.count:
            raise InputError("vehicle.payloads.count: expected a payload to release")
        self._at_s = appointment.at_s
        self._pointing = Pointing(appointment, onboard.vehicle.cycle_s)
        self._ordered_s = math.inf
        self._released_before = 0

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        if self._ordered_s == math.inf:
            if demand := self._pointing.prepare(estimate, self._at_s):
                return demand
            self._ordered_s, self._released_before = progress.phase_time_s, estimate.released
            demand = self._pointing.hold(estimate)
            demand.release = True
            return demand
        demand = self._pointing.hold(estimate)
        demand.done = estimate.released > self._released_before
        if not demand.done and progress.phase_time_s - self._ordered_s > _CONFIRMATION_S:
            demand.abort = f"No payload left at {self._at_s:.0f} s; is there one more on board?"
        return demand
