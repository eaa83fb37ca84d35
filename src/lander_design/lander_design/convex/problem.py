"""A powered descent over flat ground in uniform gravity, and a path that flies it. Z is up."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline

from lander_core.maths.vector import Array

_SAMPLES_AN_INTERVAL = 8


@dataclass(frozen=True)
class Descent:
    """SI units and radians."""

    position: Array
    velocity: Array
    mass: float
    least_mass: float
    gravity: float
    exhaust_speed: float
    min_thrust: float
    max_thrust: float
    target: Array = field(default_factory=lambda: np.zeros(3))
    target_velocity: Array = field(default_factory=lambda: np.zeros(3))
    max_tilt: float = math.inf  # of the thrust from the vertical; if finite, at most π/2
    glide_slope: float = 0.0  # least elevation, seen from the cone's tip
    cone_depth: float = 0.0  # of that tip below the end of the path
    max_rate: float = math.inf  # at which the thrust turns
    first_direction: Array | None = None  # of the thrust; free if None
    last_direction: Array | None = None


@dataclass(frozen=True)
class Path:
    """A cubic B-spline of position on equal intervals, so thrust acceleration is linear on each."""

    descent: Descent
    duration: float
    points: Array  # (intervals + 3, 3) control points
    cost: float  # velocity change spent, plus the penalties for the next two, m/s
    miss: float  # horizontal distance from the end to the target
    shortfall: float  # above 0 if the end's height or velocity, or the turn rate, is not met

    @property
    def intervals(self) -> int:
        return len(self.points) - 3

    @property
    def end(self) -> Array:
        return self.position(self.duration)

    @property
    def propellant(self) -> float:
        return self.descent.mass - float(self._mass_history[1][-1])

    def position(self, time: float | Array) -> Array:
        return np.asarray(self._spline(time))

    def velocity(self, time: float | Array) -> Array:
        return np.asarray(self._spline(time, 1))

    def thrust_acceleration(self, time: float | Array) -> Array:
        return np.asarray(self._spline(time, 2) + np.array([0.0, 0.0, self.descent.gravity]))

    def cubic(self, interval: int) -> Array:
        """Position on one interval in powers of the time since its start, lowest first."""
        step = self.duration / self.intervals
        a, b, c, d = self.points[interval : interval + 4]
        terms = [(a + 4 * b + c) / 6, (c - a) / 2, (a - 2 * b + c) / 2, (d - a) / 6 + (b - c) / 2]
        return np.asarray(terms / step ** np.arange(4)[:, None])

    def mass(self, time: float | Array) -> Array:
        return np.asarray(np.interp(time, *self._mass_history))

    def holds_thrust_range(self) -> bool:
        """Whether the thrust itself, not its convex stand-in, keeps within the engine's range."""
        times, mass = self._mass_history
        thrust = mass * np.linalg.norm(self.thrust_acceleration(times), axis=1)
        least, most = self.descent.min_thrust, self.descent.max_thrust
        return bool(least - 1e-9 * most <= thrust.min() and thrust.max() <= most)

    @cached_property
    def _spline(self) -> BSpline:
        knots = np.arange(-3.0, self.intervals + 4) * self.duration / self.intervals
        return BSpline.construct_fast(knots, self.points, 3)

    @cached_property
    def _mass_history(self) -> tuple[Array, Array]:
        times = np.linspace(0.0, self.duration, _SAMPLES_AN_INTERVAL * self.intervals + 1)
        acceleration = np.linalg.norm(self.thrust_acceleration(times), axis=1)
        spent = np.append(0.0, np.cumsum(acceleration[1:] + acceleration[:-1]) * times[1] / 2.0)
        return times, self.descent.mass * np.exp(-spent / self.descent.exhaust_speed)
