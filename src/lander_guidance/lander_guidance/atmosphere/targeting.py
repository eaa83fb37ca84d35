"""The constant thrust angle and the length of a burn that reach a speed and a path angle."""

import math
from dataclasses import dataclass

import numpy as np

from lander_core.maths.vector import Array
from lander_design.burn.midpoint import midpoint
from lander_design.burn.model import FLYING, STOP_REASONS, Controls, Model, Point, condition, rates

_STEP_S = 1.5  # of the closed form; its error then stays far below that of the forces
_TOLERANCE_M_S = 0.01
_MAX_ITERATIONS = 30
_MAX_TURN_RAD = 0.5


@dataclass(frozen=True)
class Burn:
    alpha: float
    duration_s: float  # at full thrust


@dataclass(frozen=True)
class Targeting:
    """A coast, a burn with an engine that starts and stops at once, and another coast."""

    model: Model
    start: Point
    beta: float
    bank: float
    coast_before_s: float
    coast_after_s: float
    speed: float
    path_angle: float

    @property
    def longest_s(self) -> float:
        """Time in which the engine would burn the whole vehicle."""
        return self.start.mass * self.model.exhaust_speed / self.model.thrust

    def miss(self, alpha: float, duration_s: float) -> Array:
        """Along the velocity and above it, m/s; NaN if the burn leaves the equations' range."""
        controls = Controls(alpha, self.beta, self.bank)
        at = self._cutoff(controls, duration_s)
        if condition(at) != FLYING:
            return np.full(2, math.nan)
        at = self._coast(at, controls, self.coast_after_s)
        return np.array([at.speed - self.speed, self.speed * (at.path_angle - self.path_angle)])

    def obstacle(self) -> str:
        """Why the equations do not hold at the start, or along the first guess; "" if they do."""
        stop = condition(self.start) or condition(self._cutoff(Controls(0.0, 0.0, self.bank), 0.0))
        if stop == FLYING:
            guess = self.first_guess()
            controls = Controls(guess.alpha, self.beta, self.bank)
            stop = condition(self._cutoff(controls, guess.duration_s))
        return STOP_REASONS.get(stop, "")

    def first_guess(self) -> Burn:
        """By the rocket equation, as if the engine alone had to make up the whole difference."""
        along, above = -self.miss(0.0, 0.0)
        change = math.hypot(along, above) / math.cos(self.beta)
        burnt = -math.expm1(-change / self.model.exhaust_speed)
        return Burn(math.atan2(above, along), min(burnt, 0.9) * self.longest_s)

    def solve(self, guess: Burn) -> Burn | None:
        """Newton's method on both unknowns."""
        alpha, duration = guess.alpha, guess.duration_s
        for _ in range(_MAX_ITERATIONS):
            if not 0.0 <= duration < self.longest_s:
                break
            miss = self.miss(alpha, duration)
            if math.hypot(*miss) < _TOLERANCE_M_S:
                return Burn(alpha, duration)
            by_alpha = (self.miss(alpha + 1e-4, duration) - miss) / 1e-4
            by_time = (self.miss(alpha, duration + 1e-4) - miss) / 1e-4
            determinant = float(by_alpha[0] * by_time[1] - by_alpha[1] * by_time[0])
            if not abs(determinant) > 0.0:
                break
            turn = float(miss[1] * by_time[0] - miss[0] * by_time[1]) / determinant
            longer = float(miss[0] * by_alpha[1] - miss[1] * by_alpha[0]) / determinant
            alpha += min(max(turn, -_MAX_TURN_RAD), _MAX_TURN_RAD)
            duration += min(max(longer, -0.5 * duration), 0.5 * (self.longest_s - duration))
        return None

    def retime(self, burn: Burn, angle_weight: float) -> Burn:
        """One least-squares step on the length alone. The weight is that of the upward miss."""
        weights = np.array([1.0, angle_weight])
        miss = weights * self.miss(burn.alpha, burn.duration_s)
        slope = (weights * self.miss(burn.alpha, burn.duration_s + 1e-4) - miss) / 1e-4
        longer = -float(miss @ slope / (slope @ slope))
        if not math.isfinite(longer):
            return burn
        return Burn(burn.alpha, min(max(burn.duration_s + longer, 0.0), 0.9 * self.longest_s))

    def _cutoff(self, controls: Controls, duration_s: float) -> Point:
        at = self._coast(self.start, controls, self.coast_before_s)
        mass = at.mass * (1.0 - duration_s / self.longest_s)
        return midpoint(self.model, controls, at, mass, 1 + int(duration_s / _STEP_S))

    def _coast(self, at: Point, controls: Controls, time_s: float) -> Point:
        """One midpoint step in time, which is enough for the second or so around a burn."""
        idle, start = self.model._replace(thrust=0.0), np.array(at)
        middle = Point(*(start + 0.5 * time_s * rates(idle, controls, at)).tolist())
        return Point(*(start + time_s * rates(idle, controls, middle)).tolist())
