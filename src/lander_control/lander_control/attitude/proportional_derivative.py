"""Proportional-derivative attitude control, with a limit on the rate of large turns."""

import math

from lander_control.allocation.timing import pulse_window_s
from lander_core import params
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import quat, to_rotation_vector
from lander_core.maths.vector import norm
from lander_core.params import NonNegative, Positive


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
        law = record(
            proportional=params.frequency_rad_s**2,
            derivative=2.0 * params.damping * params.frequency_rad_s,
            dead_band=math.radians(params.dead_band_deg_s),
            max_rate=math.radians(params.max_rate_deg_s),
            window=pulse_window_s(onboard.vehicle),
        )
        self.stage = Stage(_bound_rates, law)


@kernel
def _bound_rates(law: Record, bus: Record) -> int:
    error = bus.attitude_error
    angle = to_rotation_vector(quat(error.q_target_body))
    stiffness = min(law.proportional, law.derivative * law.max_rate / max(norm(angle), 1e-12))
    for i in range(3):
        change = -(stiffness * angle[i] + law.derivative * error.rate_body[i]) * law.window
        bus.rate_bounds[0, i] = change - law.dead_band
        bus.rate_bounds[1, i] = change + law.dead_band
    return NEXT
