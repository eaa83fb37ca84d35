"""The phase plane: keep each axis's rate error in a band about a switching curve."""

import math
from typing import Annotated, Literal

from pydantic import Field

from lander_core import params
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.params import Positive

_EULER_AXIS_DEG = 15.0  # a larger error is turned out about one axis


class PhasePlane:
    """Holds the rate error in a band about a switching curve; large turns follow the Euler axis."""

    class Params(params.Params):
        curve: Literal["tracking", "holding"] = "tracking"
        """`tracking` is steep, to follow guidance; `holding` is Orel's, which saves propellant."""
        half_band_deg_s: Positive = 0.08
        """Half the band's width. Keep it above the change of rate from one shortest pulse."""
        hysteresis: Annotated[float, Field(ge=1)] = 1.5
        """A rate that has left the band is brought back to the half band over this."""
        max_rate_deg_s: Positive = 3.35
        """The curve's ceiling. A turn may be faster by the half band."""
        braking_deg_s2: Positive | None = None
        """Deceleration that ends a turn. If absent, 0.3 for `tracking` and 0.16 for `holding`."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        tracking = params.curve == "tracking"
        law = record(
            tracking=tracking,
            half_band=params.half_band_deg_s,
            hysteresis=params.hysteresis,
            max_rate=params.max_rate_deg_s,
            braking=params.braking_deg_s2 or (0.3 if tracking else 0.16),
        )
        self.stage = Stage(_bound_rates, law)


@kernel
def _switching_rate(law: Record, angle: float) -> float:
    """S(p), in deg/s, for an angle in degrees."""
    if law.tracking:
        rate = min(0.8 * (angle - 0.1), math.sqrt(2.0 * law.braking * angle))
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
        x, band = math.degrees(rate_error[i]) - centre, law.half_band
        lower = -band / law.hysteresis if x < -band else -band
        upper = band / law.hysteresis if x > band else band
        bus.rate_bounds[0, i] = math.radians(lower - x)
        bus.rate_bounds[1, i] = math.radians(upper - x)
    return NEXT
