"""The three-coefficient pitch and two-level throttle programs, and the path that they fly.

The frame is planar, inertial and centred on the planet. The burn starts on the +y axis, moving
towards +x. Pitch runs from +x towards +y. Mass is 1 at ignition.
"""

import math
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy.optimize import least_squares

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Array
from lander_core.vehicle import STANDARD_GRAVITY

_Planar: TypeAlias = tuple[float, float, float, float]  # x, y and their rates

# Runge-Kutta steps over the two throttle arcs. A fixed count keeps the end state smooth in the
# switching times. The end moves by about a millimetre when they are doubled.
_STEPS_HIGH, _STEPS_LOW = 200, 30
# A miss of 1 is 1 km of height, 10 m/s of either velocity or 0.1 rad of pitch.
_MISS_SCALE = np.array([1000.0, 10.0, 10.0, 0.1])
MISS_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Braking:
    """What the burn has to do, and with what."""

    gm_m3_s2: float
    start_radius_m: float
    start_speed_m_s: float  # horizontal
    end_radius_m: float
    isp_s: float
    low_throttle: float  # as a share of the high level
    start_climb_m_s: float = 0.0
    end_speed_m_s: float = 0.0  # horizontal: that of the ground, on a planet that turns

    @property
    def rough_fuel_fraction(self) -> float:
        """For first guesses. Gravity and steering add about 6% to the speed to be lost."""
        return -math.expm1(-1.06 * self.start_speed_m_s / (self.isp_s * STANDARD_GRAVITY))


@dataclass(frozen=True)
class Program:
    """θ = atan2(c2·t − c1, c4·t − 1); high throttle until `full_thrust_s`, then low."""

    thrust_to_weight: float  # high thrust over the Earth weight at ignition
    c1: float
    c2: float
    c4: float
    full_thrust_s: float
    duration_s: float

    def pitch(self, time_s: Array | float) -> Array:
        """In radians, with no jump where it passes 180°."""
        along, up = self.c4 * time_s - 1.0, self.c2 * time_s - self.c1
        swept = np.arctan2(self.c1 * along - up, -along - self.c1 * up)
        return np.asarray(math.pi + math.atan(self.c1) + swept)

    def pitch_rate(self, time_s: Array | float) -> Array:
        along, up = self.c4 * time_s - 1.0, self.c2 * time_s - self.c1
        return np.asarray((self.c1 * self.c4 - self.c2) / (along * along + up * up))

    @property
    def peak_pitch_rate(self) -> float:
        """The thrust turns fastest where its defining line passes nearest to the origin."""
        nearest_s = (self.c4 + self.c1 * self.c2) / (self.c4**2 + self.c2**2)
        return abs(float(self.pitch_rate(min(max(nearest_s, 0.0), self.duration_s))))

    def mass(self, braking: Braking, time_s: Array | float) -> Array:
        high_s = np.minimum(time_s, self.full_thrust_s)
        burnt_s = high_s + braking.low_throttle * (time_s - high_s)
        return np.asarray(1.0 - self.thrust_to_weight * burnt_s / braking.isp_s)

    def fuel_fraction(self, braking: Braking) -> float:
        return 1.0 - float(self.mass(braking, self.duration_s))


def first_guess(braking: Braking, thrust_to_weight: float, low_thrust_s: float) -> Program:
    """Thrust starts 8° above the horizon and swings through the vertical just before the end."""
    burn_s = braking.rough_fuel_fraction * braking.isp_s / thrust_to_weight
    duration_s = burn_s + (1.0 - braking.low_throttle) * low_thrust_s
    return Program(
        thrust_to_weight,
        c1=-0.14,
        c2=-0.058 / duration_s,
        c4=1.02 / duration_s,
        full_thrust_s=duration_s - low_thrust_s,
        duration_s=duration_s,
    )


def fly(braking: Braking, program: Program, times_s: Array) -> Array:
    """Rows of x, y and their rates, at rising times from 0 that lie a few seconds apart at most."""
    return _fly(
        times_s,
        (0.0, braking.start_radius_m, braking.start_speed_m_s, braking.start_climb_m_s),
        (program.c1, program.c2, program.c4),
        program.thrust_to_weight,
        program.full_thrust_s,
        braking.low_throttle,
        braking.isp_s,
        braking.gm_m3_s2,
    )


def step_times(program: Program) -> Array:
    """The times at which `miss` integrates."""
    high = np.arange(_STEPS_HIGH) * (program.full_thrust_s / _STEPS_HIGH)
    low_step = (program.duration_s - program.full_thrust_s) / _STEPS_LOW
    return np.concatenate([high, program.full_thrust_s + np.arange(_STEPS_LOW + 1) * low_step])


def miss(braking: Braking, program: Program) -> Array:
    """How far the burn ends from a hover: height, horizontal speed, climb and tilt, scaled."""
    x, y, vx, vy = fly(braking, program, step_times(program))[-1]
    radius = math.hypot(x, y)
    errors = [
        radius - braking.end_radius_m,
        (vx * y - vy * x) / radius - braking.end_speed_m_s,
        (vx * x + vy * y) / radius,
        float(program.pitch(program.duration_s)) - math.atan2(y, x),
    ]
    # A trial that burns the whole vehicle has no end state; steer the solver away from it.
    return np.asarray(np.nan_to_num(errors / _MISS_SCALE, nan=1e6, posinf=1e6, neginf=-1e6))


def shoot_duration(braking: Braking, thrust_to_weight: float, low_s: float) -> Program | None:
    """The program for a given engine and time at low throttle, or None if none is found."""
    guess = first_guess(braking, thrust_to_weight, low_s)

    def program(unknowns: Array) -> Program:
        c1, c2, c4, stretch = (float(value) for value in unknowns)
        end_s = stretch * guess.duration_s
        return replace(
            guess,
            c1=c1,
            c2=c2 / end_s,
            c4=c4 / end_s,
            full_thrust_s=end_s - low_s,
            duration_s=end_s,
        )

    start = [guess.c1, guess.c2 * guess.duration_s, guess.c4 * guess.duration_s, 1.0]
    fit = least_squares(lambda x: miss(braking, program(x)), start, method="lm", max_nfev=400)
    found = program(fit.x)
    return found if np.abs(fit.fun).max() < MISS_TOLERANCE and found.full_thrust_s > 0 else None


@kernel
def _fly(
    times: Array,
    state: _Planar,
    coefficients: tuple[float, float, float],
    thrust_to_weight: float,
    switch: float,
    low_throttle: float,
    isp: float,
    gm: float,
) -> Array:
    states = np.empty((len(times), 4))
    time, mass = 0.0, 1.0
    for row in range(len(times)):
        # Two parts, so that no step straddles the throttle's switch. One is usually empty.
        for end, throttle in ((min(times[row], switch), 1.0), (times[row], low_throttle)):
            step = end - time
            if step > 0.0:
                force = thrust_to_weight * STANDARD_GRAVITY * throttle
                burnt = thrust_to_weight * throttle / isp * step
                first = _thrust(coefficients, time, force / mass)
                middle = _thrust(coefficients, time + 0.5 * step, force / (mass - 0.5 * burnt))
                last = _thrust(coefficients, end, force / (mass - burnt))
                k1 = _rates(state, first, gm)
                k2 = _rates(_advance(state, k1, 0.5 * step), middle, gm)
                k3 = _rates(_advance(state, k2, 0.5 * step), middle, gm)
                k4 = _rates(_advance(state, k3, step), last, gm)
                total = _advance(_advance(_advance(k1, k2, 2.0), k3, 2.0), k4, 1.0)
                state, time, mass = _advance(state, total, step / 6.0), end, mass - burnt
        for column in range(4):
            states[row, column] = state[column] if mass > 0.0 else math.nan
    return states


@kernel
def _thrust(
    coefficients: tuple[float, float, float], time: float, acceleration: float
) -> tuple[float, float]:
    c1, c2, c4 = coefficients
    along, up = c4 * time - 1.0, c2 * time - c1
    factor = acceleration / math.sqrt(along * along + up * up)
    return along * factor, up * factor


@kernel
def _rates(state: _Planar, thrust: tuple[float, float], gm: float) -> _Planar:
    x, y, vx, vy = state
    squared = x * x + y * y
    pull = gm / (squared * math.sqrt(squared))
    return vx, vy, thrust[0] - pull * x, thrust[1] - pull * y


@kernel
def _advance(a: _Planar, b: _Planar, factor: float) -> _Planar:
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor, a[3] + b[3] * factor
