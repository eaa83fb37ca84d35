"""The quickest smooth path from any low flight to an upright one that the vehicle can fly.

The path is a polynomial of degree seven. It starts with the present attitude and body rate, so
it takes over from braking without a jolt, and it ends with the thrust vertical and steady.
"""

import math
from dataclasses import dataclass
from math import perm

import numpy as np

from lander_core.compiled.plain import plain
from lander_core.maths.vector import Array, cross

GENTLE = 0.175  # of gravity: the most that the published descent departs from a hover

_DURATIONS_S = np.geomspace(1.0, 600.0, 100)
_FINER = np.geomspace(0.93, 1.07, 29)
_POINTS = np.linspace(0.0, 1.0, 33)
# Row k of each matrix takes the coefficients to derivative k, at each point of unit time.
_BASIS = np.array(
    [[[perm(n, k) * s ** max(n - k, 0) for n in range(8)] for s in _POINTS] for k in range(4)]
)
_FROM_ENDS = np.linalg.inv(np.vstack([_BASIS[:, 0], _BASIS[:, -1]]))
_FREE_END = np.array([1.0, 1.0 / 2.0, 1.0 / 10.0, 1.0 / 120.0])  # where degree six comes to rest
_UP = np.array([0.0, 0.0, 1.0])
_THRUST_MARGIN = 0.05  # kept at each end of the engine's range for feedback
_LEAST_LIFT = 0.6  # of the weight; with less, the thrust's direction would be hard to follow


@dataclass(frozen=True)
class Limits:
    gravity_m_s2: float
    least_m_s2: float  # of the thrust acceleration, at the first mass
    greatest_m_s2: float
    rate_rad_s: float
    angular_acceleration_rad_s2: float
    floor_m: float
    exhaust_speed_m_s: float = math.inf
    insistence: float = 1.0  # 0 lets the path end wherever it is smoothest, at the same height


@dataclass(frozen=True)
class HoverPath:
    coefficients: Array  # (8, 3), lowest power first
    duration_s: float
    load: float  # the worst of the limits, as a share of it
    delta_v_m_s: float

    @property
    def end(self) -> Array:
        return np.asarray(self.duration_s ** np.arange(8) @ self.coefficients)

    @property
    def feasible(self) -> bool:
        return self.load <= 1.0


def with_margins(least: float, greatest: float) -> tuple[float, float]:
    """The part of an engine's range that a path may use."""
    margin = min(_THRUST_MARGIN, (1.0 - least / greatest) / 8.0)
    return least * (1.0 + margin), greatest * (1.0 - margin)


def path_from_attitude(
    position: Array, velocity: Array, axis: Array, turning: Array, end: Array, limits: Limits
) -> HoverPath:
    """From a thrust along `axis`, whose rate of change is `turning`, to the rows of `end`.

    It starts with the thrust that carries the vehicle's weight, or with another if that fails.
    """
    gravity, greatest = limits.gravity_m_s2, 0.99 * limits.greatest_m_s2
    least = min(max(1.01 * limits.least_m_s2, gravity + end[2, 2]), greatest)

    def path(size: float, swing: Array) -> HoverPath:
        start = np.array([position, velocity, axis * size - gravity * _UP, swing * size])
        return quickest_path(start, end, limits)

    if axis[2] * least < gravity < axis[2] * greatest:
        best = path(gravity / axis[2], turning - axis * turning[2] / axis[2])
    else:
        best = path(greatest if axis[2] * greatest <= gravity else least, turning)
    for size in () if best.feasible else np.geomspace(least, greatest, 5):
        if not best.feasible:
            best = min(best, path(size, turning), key=lambda found: found.load)
    return best


def quickest_path(start: Array, end: Array, limits: Limits) -> HoverPath:
    """If no path keeps the limits, the one that comes nearest.

    `start` has position, velocity, acceleration and jerk as its rows, and `end` the first three.
    """
    best = _quickest(start, end, limits, _DURATIONS_S)
    return best if best.feasible else _quickest(start, end, limits, best.duration_s * _FINER)


def _quickest(start: Array, end: Array, limits: Limits, durations_s: Array) -> HoverPath:
    durations = durations_s[:, None, None]
    orders = np.array([0, 1, 2, 3, 0, 1, 2, 3])[:, None]
    ends = np.vstack([start, end, np.zeros(3)]) * durations**orders
    smoothest = _FREE_END @ ends[:, :4, :2]
    ends[:, 4, :2] += (1.0 - limits.insistence) * (smoothest - ends[:, 4, :2])
    coefficients = _FROM_ENDS @ ends
    # From here on, the axes of an array are direction, duration and point.
    by_direction = coefficients.transpose(2, 0, 1).copy()
    height = by_direction[2] @ _BASIS[0].T
    thrust = by_direction / durations[:, 0] ** 2 @ _BASIS[2].T
    thrust[2] += limits.gravity_m_s2
    jerk = by_direction / durations[:, 0] ** 3 @ _BASIS[3].T
    size = np.maximum(_lengths(thrust), 1e-9)
    steps_s = durations[:, 0] * _POINTS[1]
    spent = (np.cumsum(size, axis=1) - 0.5 * (size + size[:, :1])) * steps_s
    force = size * np.exp(-np.minimum(spent / limits.exhaust_speed_m_s, 1.0))
    rate = np.array(plain(cross)(thrust, jerk)) / size**2
    turning, speeding = _lengths(rate), _lengths(np.diff(rate)) / steps_s
    lift = min(limits.least_m_s2, _LEAST_LIFT * limits.gravity_m_s2, 0.9 * thrust[2, 0, 0])
    # A vehicle that must arrive descending has nothing to gain by a climb.
    ceiling = start[0, 2] + 1.0 if end[1, 2] < 0.0 and start[1, 2] < 0.0 else 1e9
    load = np.max(
        [
            turning.max(axis=1) / max(limits.rate_rad_s, 1.1 * turning[0, 0]),
            speeding.max(axis=1) / limits.angular_acceleration_rad_s2,
            force.max(axis=1) / limits.greatest_m_s2,
            limits.least_m_s2 / force.min(axis=1),
            lift / np.maximum(thrust[2].min(axis=1), 1e-9),
            1.0 + (limits.floor_m - height.min(axis=1)),
            1.0 + (height.max(axis=1) - ceiling) / (0.1 * abs(ceiling) + 1.0),
        ],
        axis=0,
    )
    # The first, so the quickest, of equals. Breaking a limit for longer is worse.
    best = int(np.argmin((load - 1.0).clip(0.0) * durations_s))
    duration = float(durations_s[best])
    powers = duration ** np.arange(8)[:, None]
    return HoverPath(coefficients[best] / powers, duration, float(load[best]), spent[best, -1])


def _lengths(vectors: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("i...,i...", vectors, vectors)))
