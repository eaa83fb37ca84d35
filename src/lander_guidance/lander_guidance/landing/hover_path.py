"""The quickest smooth path from any low flight to rest, upright, that the vehicle can fly.

The path is a polynomial of degree seven. It starts with the present attitude and body rate, so
it takes over from braking without a jolt, and ends with no velocity, acceleration or jerk.
"""

from dataclasses import dataclass
from math import perm

import numpy as np

from lander_core.maths.vector import Array

_DURATIONS_S = np.geomspace(1.0, 600.0, 100)
_POINTS = np.linspace(0.0, 1.0, 33)
# Row k of each matrix takes the coefficients to derivative k, at each point of unit time.
_BASIS = np.array(
    [[[perm(n, k) * s ** max(n - k, 0) for n in range(8)] for s in _POINTS] for k in range(4)]
)
_FROM_ENDS = np.linalg.inv(np.vstack([_BASIS[:, 0], _BASIS[:, -1]]))


@dataclass(frozen=True)
class Limits:
    gravity_m_s2: float
    least_m_s2: float  # of the thrust acceleration
    greatest_m_s2: float
    rate_rad_s: float
    angular_acceleration_rad_s2: float
    floor_m: float


def path_to_rest(start: Array, target: Array, limits: Limits) -> tuple[Array, float, bool]:
    """Coefficients, duration, and whether the limits hold. If none can, the nearest path.

    `start` has position, velocity, acceleration and jerk as its rows.
    """
    orders = np.arange(4)[:, None]
    durations = _DURATIONS_S[:, None, None]
    ends = np.zeros((len(_DURATIONS_S), 8, 3))
    ends[:, :4], ends[:, 4] = start * durations**orders, target
    coefficients = _FROM_ENDS @ ends
    height = (_BASIS[0] @ coefficients)[..., 2]
    thrust = _BASIS[2] @ coefficients / durations**2 + [0.0, 0.0, limits.gravity_m_s2]
    jerk = _BASIS[3] @ coefficients / durations**3
    size = np.maximum(np.linalg.norm(thrust, axis=2), 1e-9)
    rate = np.cross(thrust, jerk) / size[..., None] ** 2
    turning = np.linalg.norm(rate, axis=2)
    speeding = np.linalg.norm(np.diff(rate, axis=1), axis=2) / (durations[:, 0] * _POINTS[1])
    load = np.max(
        [
            turning.max(axis=1) / max(limits.rate_rad_s, 1.1 * turning[0, 0]),
            speeding.max(axis=1) / limits.angular_acceleration_rad_s2,
            size.max(axis=1) / limits.greatest_m_s2,
            limits.least_m_s2 / np.maximum(thrust[..., 2].min(axis=1), 1e-9),
            1.0 + (limits.floor_m - height.min(axis=1)),
        ],
        axis=0,
    )
    best = int(np.argmin(np.maximum(load, 1.0)))  # the first, so the quickest, of equals
    duration = float(_DURATIONS_S[best])
    return coefficients[best] / duration ** np.arange(8)[:, None], duration, bool(load[best] <= 1.0)
