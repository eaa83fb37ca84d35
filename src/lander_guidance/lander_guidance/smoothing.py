"""Shielding guidance from the jumps in navigation's position.

Without landmarks, a new Doppler sample can move the estimated position by metres although the
vehicle has not moved. A law that chased those jumps would only shake the vehicle, and would
drift off a site that it had picked from a scan. So a jump is held back, and let through slowly.
"""

import math
from dataclasses import fields
from operator import attrgetter

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import ZERO, Array, add, add_scaled, put, sub, vec
from lander_core.signals import Estimate

_values = attrgetter(*(field.name for field in fields(Estimate)))


class PositionSmoother:
    def __init__(self) -> None:
        self._state = record(time=0.0, position=ZERO, velocity=ZERO)
        self._following = False

    def apply(self, estimate: Estimate, time_constant_s: float) -> Estimate:
        """With an infinite time constant the position is the integral of the velocity."""
        if time_constant_s == 0.0:
            self._following = False
            return estimate
        smoothed = Estimate(*_values(estimate))
        smoothed.position_inertial = estimate.position_inertial.copy()
        _smooth(
            self._state,
            estimate.time_s,
            smoothed.position_inertial,
            estimate.velocity_inertial,
            time_constant_s if self._following else 0.0,
        )
        self._following = True
        return smoothed


@kernel
def _smooth(
    state: Record, time: float, position: Array, velocity: Array, time_constant: float
) -> None:
    step = time - state.time
    reckoned = add_scaled(vec(state.position), add(vec(state.velocity), vec(velocity)), 0.5 * step)
    kept = math.exp(-step / time_constant) if time_constant > 0.0 else 0.0
    smoothed = add_scaled(vec(position), sub(reckoned, vec(position)), kept)
    state.time = time
    put(state.position, smoothed)
    put(state.velocity, vec(velocity))
    put(position, smoothed)
