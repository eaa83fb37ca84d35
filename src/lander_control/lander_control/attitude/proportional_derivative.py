"""Proportional-derivative attitude control, with a limit on the rate of large turns."""

import math
from typing import Annotated

from lander_control.allocation.timing import pulse_window_s
from lander_control.attitude.agility import agility_of, rounded
from lander_core import params
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import quat, to_rotation_vector
from lander_core.maths.vector import norm
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.vehicle import Vehicle

_FREQUENCY_RAD_S, _DEAD_BAND_DEG_S, _MAX_RATE_DEG_S = 1.2, 0.005, 2.0  # where the vehicle allows
_MOST_PHASE_RAD = 0.48  # that one delay may cost at the natural frequency
_SATURATING_DEG = 1.0  # no smaller error asks for all that the thrusters have
_DEAD_SHARE = 1.0 / 16.0  # of one shortest pulse
_BRAKING_SHARE = 0.5  # of the thrusters' acceleration


class ProportionalDerivative:
    """Asks for the angular acceleration -ω² θ - 2 ζ ω θ', within a dead band."""

    class Params(params.Params):
        frequency_rad_s: Annotated[Positive, AUTO] = _FREQUENCY_RAD_S
        """Natural frequency ω of the closed loop."""
        damping: Positive = 0.9
        """Share ζ of critical damping."""
        dead_band_deg_s: Annotated[NonNegative, AUTO] = _DEAD_BAND_DEG_S
        """A cycle's change of rate may miss the law's by this much."""
        max_rate_deg_s: Annotated[Positive, AUTO] = _MAX_RATE_DEG_S
        """The proportional term never asks for a faster turn."""

        def for_vehicle(self, vehicle: Vehicle) -> dict[str, float]:
            if (agility := agility_of(vehicle)) is None:
                return {}
            acceleration, frequency = agility.acceleration_deg_s2, self.frequency_rad_s
            if "frequency_rad_s" not in self.model_fields_set:
                strongest = math.sqrt(acceleration / _SATURATING_DEG)
                frequency = min(frequency, strongest, _MOST_PHASE_RAD / agility.delay_s)
            # A turn ends with its rate decaying at ω / 2ζ.
            stoppable = _BRAKING_SHARE * acceleration * 2.0 * self.damping / frequency
            return rounded(
                {
                    "frequency_rad_s": frequency,
                    "dead_band_deg_s": max(_DEAD_SHARE * agility.pulse_deg_s, _DEAD_BAND_DEG_S),
                    "max_rate_deg_s": min(stoppable, _MAX_RATE_DEG_S),
                }
            )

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
