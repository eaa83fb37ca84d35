"""The five-arc program from one hover to a lower one, over flat ground in uniform gravity.

x runs towards the site and y up. Tilt is the thrust's lean from the vertical towards the site,
so pitch is 90° less the tilt. Mass is 1 at the start.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq, minimize
from threadpoolctl import ThreadpoolController

from lander_core.maths.vector import Array
from lander_core.vehicle import STANDARD_GRAVITY

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = 0.5 * (_NODES + 1.0), 0.5 * _WEIGHTS
_MISS_SCALE = np.array([1000.0, 1000.0, 30.0, 30.0])  # m and m/s
_MISS_TOLERANCE = 1e-7
_VERTICAL_BELOW_M = 0.01
_CONTINUATION_FACTOR = 1.6


class NoDivert(Exception):
    """There is no such program. The message says why."""


@dataclass(frozen=True)
class Divert:
    """What the manoeuvre has to do, and within which limits. Angles are in radians."""

    distance_m: float
    drop_m: float
    isp_s: float
    thrust_to_weight: float  # full thrust over the Earth weight at the start
    low_throttle: float
    high_throttle: float
    max_tilt: float
    angular_acceleration: float
    gravity_m_s2: float
    duration_s: float | None = None  # optimised if None

    @property
    def hover_throttle(self) -> float:
        return self.gravity_m_s2 / (self.thrust_to_weight * STANDARD_GRAVITY)

    @property
    def longest_swing_s(self) -> float:
        """Time from upright to rest at the greatest tilt."""
        return math.sqrt(4.0 * self.max_tilt / self.angular_acceleration)


@dataclass(frozen=True)
class FiveArcs:
    divert: Divert
    swing_out_s: float  # ta: from upright to the greatest tilt towards the site
    swing_back_s: float  # T − tb: from the greatest tilt away from it to upright
    push: float  # sqrt(1 − kp), in which the first burn's length is linear
    final_burn_s: float  # tp
    duration_s: float  # T

    @property
    def slack_s2(self) -> float:
        """L² − 4(A + B)/α, which is negative if the swings do not fit in the time."""
        between_s = self.duration_s - self.swing_out_s - self.swing_back_s
        return between_s * abs(between_s) - self.swing_out_s**2 - self.swing_back_s**2

    def arcs(self) -> tuple[Array, Array]:
        """The five arcs' starting times, and their angular accelerations in units of α."""
        ta, end = self.swing_out_s, self.duration_s
        tb = end - self.swing_back_s
        delta = 0.5 * (tb - ta - math.sqrt(max(self.slack_s2, 0.0)))
        starts = [0.0, 0.5 * ta, ta + delta, tb - delta, 0.5 * (tb + end)]
        return np.array(starts), np.array([1.0, -1.0, 0.0, 1.0, -1.0])

    def tilt(self, time_s: Array) -> Array:
        starts, signs = self.arcs()
        since = np.maximum(np.minimum(time_s, self.duration_s)[..., None] - starts, 0.0)
        steps = signs - np.concatenate([[0.0], signs[:-1]])
        return np.asarray(0.5 * self.divert.angular_acceleration * (since * since * steps).sum(-1))

    def first_burn(self) -> tuple[float, float]:
        """When the tilt passes kp·A, on its way out and on its way back."""
        ta, tb = self.swing_out_s, self.duration_s - self.swing_back_s
        _, _, line_start, line_end, _ = self.arcs()[0]
        delta, kp = line_start - ta, 1.0 - self.push**2
        half = self.push * ta * math.sqrt(0.5)  # on the parabola through the greatest tilt
        start = ta - half if kp >= 0.5 else ta * math.sqrt(0.5 * max(kp, 0.0))
        if half <= delta or delta <= 0.0:
            return start, ta + half
        end = line_start + (half * half - delta * delta) / (2.0 * delta)
        if end > line_end:
            end = tb - math.sqrt(max(0.5 * (self.swing_back_s**2 + kp * ta * ta), 0.0))
        return start, end

    def throttle(self, time_s: Array) -> Array:
        start, end = self.first_burn()
        high = (time_s > start) & (time_s < end) | (time_s > self.duration_s - self.final_burn_s)
        return np.where(high, self.divert.high_throttle, self.divert.low_throttle)

    def mass(self, time_s: Array | float) -> Array:
        divert, (start, end) = self.divert, self.first_burn()
        high_s = np.minimum(np.maximum(time_s, start), end) - start
        high_s = high_s + np.maximum(time_s - (self.duration_s - self.final_burn_s), 0.0)
        burnt_s = divert.low_throttle * (time_s - high_s) + divert.high_throttle * high_s
        return np.asarray(1.0 - divert.thrust_to_weight * burnt_s / divert.isp_s)

    @property
    def fuel_fraction(self) -> float:
        return 1.0 - float(self.mass(self.duration_s))

    def fly(self, times_s: Array) -> Array:
        """Rows of x, y and their rates at these times, which lie within the manoeuvre.

        Acceleration is a known function of time, smooth between switches, so Gauss quadrature
        over each piece gives the motion.
        """
        switches = [*self.first_burn(), self.duration_s - self.final_burn_s]
        edges = np.sort(np.concatenate([self.arcs()[0], switches, times_s]).clip(0.0))
        spans = np.diff(edges)[:, None]
        times = edges[:-1, None] + spans * _NODES
        force = self.divert.thrust_to_weight * STANDARD_GRAVITY * self.throttle(times)
        # As complex numbers x + iy.
        thrust = 1j * np.exp(-1j * self.tilt(times)) * force / self.mass(times).clip(0.01)
        gains = (thrust - 1j * self.divert.gravity_m_s2) * spans * _WEIGHTS
        rows = np.searchsorted(edges, times_s)
        velocity = np.concatenate([[0.0], gains.sum(axis=1).cumsum()])[rows]
        moment = np.concatenate([[0.0], (gains * times).sum(axis=1).cumsum()])[rows]
        position = times_s * velocity - moment
        return np.column_stack([position.real, position.imag, velocity.real, velocity.imag])

    def miss(self) -> Array:
        target = np.array([self.divert.distance_m, -self.divert.drop_m, 0.0, 0.0])
        return np.asarray((self.fly(np.array([self.duration_s]))[0] - target) / _MISS_SCALE)


def solve(divert: Divert) -> FiveArcs:
    """The program that burns least. Raises NoDivert."""
    vertical = vertical_descent(divert)
    if divert.distance_m < _VERTICAL_BELOW_M:
        if divert.duration_s and abs(divert.duration_s - vertical.duration_s) > 0.05:
            raise NoDivert(
                f"Straight down, the two throttle levels take {vertical.duration_s:.1f} s and no "
                "other time. Leave out duration_s."
            )
        return vertical
    # Start at a distance that the descent's own thrust can cover, and lengthen it in steps.
    easy_m = 0.15 * divert.gravity_m_s2 * vertical.duration_s**2 * math.tan(divert.max_tilt)
    part = replace(divert, distance_m=min(divert.distance_m, easy_m), duration_s=None)
    program = _optimise(_first_guess(part, vertical, easy_m))
    while program and part.distance_m < divert.distance_m:
        further_m = min(divert.distance_m, part.distance_m * _CONTINUATION_FACTOR)
        part = replace(part, distance_m=further_m)
        program = _optimise(replace(program, divert=part))
    if program is None:
        raise NoDivert(
            f"No five-arc program was found for {part.distance_m:.0f} m across and "
            f"{divert.drop_m:.0f} m down within the limits on tilt, angular acceleration and "
            "throttle. A greater drop leaves more time to swing."
        )
    if divert.duration_s is None:
        return program
    timed = _optimise(replace(program, divert=divert, duration_s=divert.duration_s))
    if timed is None:
        raise NoDivert(
            f"The limits on tilt and throttle allow no five-arc program of {divert.duration_s:g} "
            f"s. With duration_s left out, it takes {program.duration_s:.2f} s."
        )
    return timed


def vertical_descent(divert: Divert) -> FiveArcs:
    """Fall at low throttle, then stop at high: what the arcs collapse to at zero distance."""
    hover = divert.hover_throttle
    if divert.high_throttle <= hover:
        raise NoDivert(
            f"The engine cannot stop the descent: hovering alone takes a throttle of {hover:.3f}, "
            f"and the most allowed is {divert.high_throttle:.3f}."
        )
    if divert.low_throttle >= hover:
        raise NoDivert(
            f"The vehicle cannot descend: it hovers at a throttle of {hover:.3f}, and the least "
            f"allowed is {divert.low_throttle:.3f}."
        )
    exhaust_speed = divert.isp_s * STANDARD_GRAVITY

    def stopping_at(duration_s: float) -> FiveArcs:
        # To end at rest, the engine must give exactly g·T, and that fixes the propellant.
        fuel = -math.expm1(-divert.gravity_m_s2 * duration_s / exhaust_speed)
        surplus_s = fuel * divert.isp_s / divert.thrust_to_weight - divert.low_throttle * duration_s
        final_s = surplus_s / (divert.high_throttle - divert.low_throttle)
        return FiveArcs(divert, 0.0, 0.0, 0.0, max(final_s, 0.0), duration_s)

    def height_to_go(duration_s: float) -> float:
        return float(stopping_at(duration_s).miss()[1])

    # By this time the vehicle is so light that its lowest throttle holds it up.
    longest_s = exhaust_speed / divert.gravity_m_s2 * math.log(hover / divert.low_throttle)
    if height_to_go(longest_s) > 0.0:
        raise NoDivert(
            f"The vehicle cannot drop {divert.drop_m:.0f} m: on the way it grows so light that "
            "its lowest throttle holds it up."
        )
    return stopping_at(brentq(height_to_go, 0.0, longest_s, xtol=1e-10))


def _first_guess(divert: Divert, vertical: FiveArcs, easy_m: float) -> FiveArcs:
    """The distance covered grows with the tilt, and so with the square of a swing's time."""
    longest_s = min(divert.longest_swing_s, 0.25 * vertical.duration_s)
    share = divert.distance_m / easy_m
    return replace(
        vertical,
        divert=divert,
        swing_out_s=longest_s * math.sqrt(min(2.0 * share, 1.0)),
        swing_back_s=0.8 * longest_s * math.sqrt(share),
        push=0.2 * share,
    )


@cache
def _thread_pools() -> ThreadpoolController:
    """Looking for the libraries takes as long as a whole solution."""
    return ThreadpoolController()


def _optimise(guess: FiveArcs) -> FiveArcs | None:
    divert = guess.divert
    scale = np.array(
        [guess.swing_out_s, guess.swing_out_s, 1.0, guess.final_burn_s, guess.duration_s]
    )
    start = [guess.swing_out_s, guess.swing_back_s, guess.push, scale[3], scale[4]] / scale
    # A short divert is as hard to hit as a long one once its miss is taken relative to it.
    across = max(1.0, _MISS_SCALE[0] / divert.distance_m)
    weights = np.array([across, 1.0, across, 1.0])
    swing = (0.0, divert.longest_swing_s / scale[0])
    duration = (1.0, 1.0) if divert.duration_s else (0.3, 5.0)

    def program(x: Array) -> FiveArcs:
        return FiveArcs(divert, *(x * scale).tolist())

    def room(x: Array) -> list[float]:
        arcs = program(x)
        between_burns_s = arcs.duration_s - arcs.final_burn_s - arcs.first_burn()[1]
        return [arcs.slack_s2 / guess.duration_s**2, between_burns_s / guess.duration_s]

    reference_fuel = guess.fuel_fraction
    # SLSQP rounds differently on several threads, and a flight must repeat wherever it runs.
    with _thread_pools().limit(limits=1):
        best = minimize(
            lambda x: program(x).fuel_fraction / reference_fuel,
            start,
            method="SLSQP",
            bounds=[swing, swing, (0.0, 1.0), (0.0, 10.0), duration],
            constraints=[
                {"type": "eq", "fun": lambda x: program(x).miss() * weights},
                {"type": "ineq", "fun": room},
            ],
            options={"maxiter": 100, "ftol": 1e-9},
        )
    found = program(best.x)
    met = np.abs(found.miss()).max() < _MISS_TOLERANCE and min(room(best.x)) > -1e-8
    return found if met and found.fuel_fraction < 0.99 else None
