"""Proportional-derivative attitude control, with a limit on the rate of large turns."""

import math

import numpy as np

from lander_core import params
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.control import AttitudeError
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import quat, to_rotation_vector
from lander_core.maths.vector import Array, norm
from lander_core.params import NonNegative, Positive
from lander_core.signals import CYCLE_S


class ProportionalDerivative:
    """Asks for the angular acceleration -ω² θ - 2 ζ ω θ', within a dead band."""

    class Params(params.Params):
        frequency_rad_s: Positive = 1.2
        """Natural frequency ω of the closed loop."""
        damping: Positive = 0.9
        """Share ζ of critical damping."""
        dead_band_deg_s: NonNegative = 0.005
        """A cycle's change of rate may miss the law's by this much."""
        max_rate_deg_s: Positive = 2.0
        """The proportional term never asks for a faster turn."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        self._law = record(
            proportional=params.frequency_rad_s**2,
            derivative=2.0 * params.damping * params.frequency_rad_s,
            dead_band=math.radians(params.dead_band_deg_s),
            max_rate=math.radians(params.max_rate_deg_s),
            bounds=np.zeros((2, 3)),
        )
        self._bounds: Array = self._law["bounds"]

    def rate_bounds(self, error: AttitudeError) -> Array:
        _bound_rates(self._law, error.q_target_body, error.rate_body)
        return self._bounds


@kernel
def _bound_rates(law: Record, q: Array, rate_error: Array) -> None:
    angle = to_rotation_vector(quat(q))
    stiffness = min(law.proportional, law.derivative * law.max_rate / max(norm(angle), 1e-12))
    for i in range(3):
        change = -(stiffness * angle[i] + law.derivative * rate_error[i]) * CYCLE_S
        law.bounds[0, i], law.bounds[1, i] = change - law.dead_band, change + law.dead_band
