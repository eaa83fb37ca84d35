"""The phase plane: keep each axis's rate error in a band about a switching curve."""

import math
from typing import Annotated, Literal

from pydantic import Field

from lander_control.attitude.agility import agility_of, rounded
from lander_core import params
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.params import AUTO, Positive
from lander_core.vehicle import Vehicle

_EULER_AXIS_DEG = 15.0  # a larger error is turned out about one axis

# The published curve's figures, and ours for tracking. A vehicle changes them only if it must.
_BRAKING_DEG_S2 = {"tracking": 0.3, "holding": 0.16}
_MAX_RATE_DEG_S = 3.35
_FINEST_HALF_BAND_DEG_S = 0.08
_SLOPE_PER_S = 0.8
# Shares of the thrusters' acceleration. The greater leaves room for a lost manifold.
_LEAST_BRAKING, _MOST_BRAKING = 1.0 / 16.0, 0.4
_BAND_IN_PULSES = 0.95  # so that a pair of shortest pulses just crosses the whole band
_MOST_OF_AN_ERROR = 0.4  # that the slope may ask to be taken away within one delay


class PhasePlane:
    """Holds the rate error in a band about a switching curve; large turns follow the Euler axis."""

    class Params(params.Params):
        curve: Literal["tracking", "holding"] = "tracking"
        """`tracking` is steep, to follow guidance; `holding` is Orel's, which saves propellant."""
        half_band_deg_s: Annotated[Positive, AUTO] = _FINEST_HALF_BAND_DEG_S
        """Half the band's width. `auto` is about one shortest pulse's worth, or at least 0.08."""
        roll_half_band_deg_s: Annotated[Positive | None, AUTO] = None
        """The same about X. It follows `half_band_deg_s` if that is given."""
        hysteresis: Annotated[float, Field(ge=1)] = 1.5
        """A rate that has left the band is brought back to the half band over this."""
        max_rate_deg_s: Annotated[Positive, AUTO] = _MAX_RATE_DEG_S
        """The curve's ceiling. A turn may be faster by the half band."""
        braking_deg_s2: Annotated[Positive | None, AUTO] = None
        """Deceleration that ends a turn. `null` is 0.3 for `tracking` and 0.16 for `holding`."""
        slope_per_s: Annotated[Positive, AUTO] = _SLOPE_PER_S
        """Of the `tracking` curve near zero: the rate that it asks for each unit of angle."""

        def for_vehicle(self, vehicle: Vehicle) -> dict[str, float]:
            if (agility := agility_of(vehicle)) is None:
                return {}
            usual, acceleration = _BRAKING_DEG_S2[self.curve], agility.acceleration_deg_s2
            brisk = max(usual, _LEAST_BRAKING * acceleration) if self.curve == "tracking" else usual
            band, roll_band = (
                max(_BAND_IN_PULSES * pulse, _FINEST_HALF_BAND_DEG_S)
                for pulse in (agility.pulse_deg_s, agility.roll_pulse_deg_s)
            )
            own_band = "half_band_deg_s" in self.model_fields_set
            return ({} if own_band else rounded({"roll_half_band_deg_s": roll_band})) | rounded(
                {
                    "half_band_deg_s": band,
                    "max_rate_deg_s": _MAX_RATE_DEG_S * math.sqrt(brisk / usual),
                    "braking_deg_s2": min(brisk, _MOST_BRAKING * acceleration),
                    "slope_per_s": min(_SLOPE_PER_S, _MOST_OF_AN_ERROR / agility.delay_s),
                }
            )

    def __init__(self, params: Params, onboard: Onboard) -> None:
        band = params.half_band_deg_s
        law = record(
            tracking=params.curve == "tracking",
            slope=params.slope_per_s,
            half_band=(params.roll_half_band_deg_s or band, band, band),
            hysteresis=params.hysteresis,
            max_rate=params.max_rate_deg_s,
            braking=params.braking_deg_s2 or _BRAKING_DEG_S2[params.curve],
        )
        self.stage = Stage(_bound_rates, law)


@kernel
def _switching_rate(law: Record, angle: float) -> float:
    """S(p), in deg/s, for an angle in degrees."""
    if law.tracking:
        rate = min(law.slope * (angle - 0.1), math.sqrt(2.0 * law.braking * angle))
    elif angle <= 0.4:
        rate = 0.6 * (angle - 0.2)
    elif angle <= 6.1:
        rate = 0.12 + 0.15 * (angle - 0.4)
    else:
        rate = math.sqrt(0.975**2 + 2.0 * law.braking * (angle - 6.1))
    ceiling: float = law.max_rate
    return min(max(rate, 0.0), ceiling)


@kernel
def _bound_rates(law: Record, bus: Record) -> int:
    q, rate_error = bus.attitude_error.q_target_body, bus.attitude_error.rate_body
    sine = math.sqrt(q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    euler_axis = sine > math.sin(math.radians(0.5 * _EULER_AXIS_DEG))
    for i in range(3):
        if euler_axis:
            total = math.degrees(2.0 * math.atan2(sine, q[0]))
            centre = -_switching_rate(law, total) * q[i + 1] / sine
        else:
            angle = math.degrees(2.0 * q[i + 1])
            centre = -math.copysign(_switching_rate(law, abs(angle)), angle)
        x, band = math.degrees(rate_error[i]) - centre, law.half_band[i]
        lower = -band / law.hysteresis if x < -band else -band
        upper = band / law.hysteresis if x > band else band
        bus.rate_bounds[0, i] = math.radians(lower - x)
        bus.rate_bounds[1, i] = math.radians(upper - x)
    return NEXT
