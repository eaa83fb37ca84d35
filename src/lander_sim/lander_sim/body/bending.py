"""One structural mode about each body axis, driven by the thrusters and seen only by the gyro.

η'' + 2 ζ ω η' + ω² η = coupling × the thrusters' rigid angular acceleration
"""

import math
from typing import Any

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import ZERO, Vec
from lander_core.vehicle import Bending


def bending_fields(mode: Bending | None) -> dict[str, Any]:
    return {
        "bending_frequency": math.tau * mode.frequency_hz if mode else 0.0,
        "bending_damping": mode.damping if mode else 0.0,
        "bending_coupling": mode.coupling if mode else ZERO,
        "deflection": ZERO,
        "deflection_rate": ZERO,
    }


@kernel
def bend(body: Record, first: Vec, last: Vec, step: float) -> None:
    """The exact response to an angular acceleration that runs linearly from `first` to `last`."""
    omega, zeta = body.bending_frequency, body.bending_damping
    damped = omega * math.sqrt(1.0 - zeta * zeta)
    fading = math.exp(-zeta * omega * step)
    cosine, sine = fading * math.cos(damped * step), fading * math.sin(damped * step)
    for axis in range(3):
        gain = body.bending_coupling[axis] / (omega * omega)
        forced_rate = gain * (last[axis] - first[axis]) / step
        forced = gain * first[axis] - 2.0 * zeta * forced_rate / omega
        free = body.deflection[axis] - forced
        free_rate = body.deflection_rate[axis] - forced_rate
        body.deflection[axis] = (
            forced
            + forced_rate * step
            + free * cosine
            + (free_rate + zeta * omega * free) * sine / damped
        )
        body.deflection_rate[axis] = (
            forced_rate
            + free_rate * cosine
            - omega * (zeta * free_rate + omega * free) * sine / damped
        )
