"""The exact search for the revolutions of each phasing leg, by dynamic programming.

Burns are impulsive and gravity is two-body. For one direction the mission's time depends only
on the total of revolutions, and more mass into a leg always means more mass out of it. So of the
partial plans with equal legs and equal total, only the heaviest needs to be kept.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lander_core.maths.vector import Array
from lander_design.deployment.inputs import Inputs

DIRECTIONS = {"outer": 1, "inner": -1}


@dataclass(frozen=True)
class Plan:
    direction: str
    revolutions: tuple[int, ...]
    duration_s: float
    propellant_kg: float


@dataclass(frozen=True)
class Trade:
    """For one direction, the least propellant for each total of revolutions that can be flown."""

    direction: str
    totals: NDArray[np.int64]  # rising
    duration_s: Array
    propellant_kg: Array
    choices: list[NDArray[np.int16]]  # for each leg and total so far, that leg's revolutions

    def plan(self, index: int) -> Plan:
        total, legs = int(self.totals[index]), []
        for choice in reversed(self.choices):
            legs.append(int(choice[total]))
            total -= legs[-1]
        return Plan(
            self.direction,
            tuple(reversed(legs)),
            float(self.duration_s[index]),
            float(self.propellant_kg[index]),
        )


def perigee_impulse(inputs: Inputs, perigee_altitude_m: float) -> float:
    """Between the target orbit and an ellipse that touches it and has this perigee, m/s."""
    perigee = inputs.planet_radius_m + perigee_altitude_m
    return inputs.speed_m_s * (1.0 - math.sqrt(2.0 * perigee / (inputs.radius_m + perigee)))


def phasing_period(inputs: Inputs, direction: str, revolutions: int) -> float:
    return inputs.period_s * (1.0 + DIRECTIONS[direction] / (revolutions * inputs.satellites))


def phasing_impulse(inputs: Inputs, direction: str, revolutions: int) -> float:
    """The burn onto the phasing ellipse, signed along the velocity, m/s."""
    axis = _phasing_axis(inputs, direction, revolutions)
    return inputs.speed_m_s * (math.sqrt(2.0 - inputs.radius_m / axis) - 1.0)


def _phasing_axis(inputs: Inputs, direction: str, revolutions: int) -> float:
    ratio = phasing_period(inputs, direction, revolutions) / inputs.period_s
    return inputs.radius_m * math.pow(ratio, 2.0 / 3.0)


def allowed_revolutions(inputs: Inputs, direction: str) -> list[int]:
    """Those up to the cap whose ellipse keeps its opposite apsis within the radius limits."""
    highest = inputs.max_radius_m or math.inf
    return [
        n
        for n in range(1, inputs.max_revolutions + 1)
        if inputs.min_radius_m
        <= 2.0 * _phasing_axis(inputs, direction, n) - inputs.radius_m
        <= highest
    ]


def propellant_used(inputs: Inputs, mass_after_last_release: Array) -> Array:
    disposal = perigee_impulse(inputs, inputs.disposal_perigee_m)
    left = mass_after_last_release * math.exp(-disposal / inputs.exhaust_speed_m_s)
    return inputs.mass_kg - inputs.satellites * inputs.satellite_mass_kg - left


def mass_after_first_release(inputs: Inputs) -> float:
    insertion = perigee_impulse(inputs, inputs.parking_perigee_m)
    return (
        inputs.mass_kg * math.exp(-insertion / inputs.exhaust_speed_m_s) - inputs.satellite_mass_kg
    )


def insertion_time(inputs: Inputs) -> float:
    """From the parking orbit's perigee to its apogee, s."""
    axis = 0.5 * (inputs.planet_radius_m + inputs.parking_perigee_m + inputs.radius_m)
    return math.pi * math.sqrt(axis**3 / inputs.gm_m3_s2)


def search(inputs: Inputs, direction: str) -> Trade:
    legs = inputs.satellites - 1
    surviving = {
        n: math.exp(-2.0 * abs(phasing_impulse(inputs, direction, n)) / inputs.exhaust_speed_m_s)
        for n in (allowed_revolutions(inputs, direction) if legs else ())
    }
    # best[total] is the greatest mass after the latest release; -inf where it is unreachable.
    best, choices = np.array([mass_after_first_release(inputs)]), []
    for _ in range(legs):
        following = np.full(len(best) + inputs.max_revolutions, -np.inf)
        choice = np.zeros(len(following), np.int16)
        for n, share in surviving.items():
            reach = slice(n, n + len(best))
            mass = best * share - inputs.satellite_mass_kg
            heavier = mass > following[reach]
            np.copyto(following[reach], mass, where=heavier)
            np.copyto(choice[reach], n, where=heavier)
        best = following
        choices.append(choice)
    # A plan that would burn more than the whole stack weighs belongs on no curve.
    totals = np.flatnonzero(best > 0.0)
    fixed = insertion_time(inputs) + inputs.satellites * inputs.release_s + inputs.disposal_s
    phasing = inputs.period_s * (totals + DIRECTIONS[direction] * legs / inputs.satellites)
    return Trade(direction, totals, fixed + phasing, propellant_used(inputs, best[totals]), choices)
