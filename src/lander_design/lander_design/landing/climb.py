"""The climb from the ground: an even gain of speed for half of the way, and an even loss."""

import math
from dataclasses import dataclass

_ROOM_USED = 0.5  # of the engine's range to either side of the weight; the rest is for feedback
_LEAST_ROOM = 0.04  # as a share of the weight
_HARDEST = 0.25  # as a share of gravity


@dataclass(frozen=True)
class Climb:
    acceleration_m_s2: float
    half_s: float
    too_weak: str  # why the engine cannot fly it; both are empty if it can
    too_strong: str


def plan_climb(
    height_m: float, gravity: float, mass_kg: float, least_n: float, greatest_n: float
) -> Climb:
    weight_n = gravity * mass_kg
    above, below = greatest_n / weight_n - 1.0, 1.0 - least_n / weight_n
    acceleration = gravity * min(_ROOM_USED * max(min(above, below), _LEAST_ROOM), _HARDEST)
    weight = f"a weight of {weight_n:,.0f} N"
    too_weak = f"A thrust of {greatest_n:,.0f} N is too little to lift {weight}."
    too_strong = f"The least thrust, {least_n:,.0f} N, is too much to hover with {weight}."
    return Climb(
        math.copysign(acceleration, height_m),
        math.sqrt(abs(height_m) / acceleration),
        too_weak if above < _LEAST_ROOM else "",
        too_strong if below < _LEAST_ROOM else "",
    )
