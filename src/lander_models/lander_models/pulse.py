"""Thrust against time for a thruster pulse and for the lagging main engine, in closed form.

A valve that begins to open at time a and to close at time b gives, as a share of full thrust,

    1 - exp(-rise (t - a)²)        until b,
    level exp(-decay (t - b)²)     afterwards, from the level that it had reached.

Both integrals return the area under the curve and its first moment about the window's start.
"""

import math

from lander_core.compiled.kernel import kernel
from lander_core.vehicle import Thrusters

_FLAT = 6.0  # beyond it a bell is below 1e-15


def pulse_constants(thrusters: Thrusters) -> tuple[float, float]:
    """Rise and decay, in 1/s², whose areas up to 99% and 1% equal the valve delays."""
    area = 0.5 * math.sqrt(math.pi) * math.erf(math.sqrt(math.log(100.0)))
    return (
        (area / (thrusters.on_delay_s - thrusters.dead_time_s)) ** 2,
        (area / (thrusters.off_delay_s - thrusters.dead_time_s)) ** 2,
    )


def settling_time_s(thrusters: Thrusters) -> float:
    """From the command to close until nothing is left of the thrust."""
    return thrusters.dead_time_s + _FLAT / math.sqrt(pulse_constants(thrusters)[1])


@kernel
def _bell(sharpness: float, peak: float, start: float, end: float) -> tuple[float, float]:
    """Area and moment about 0 of exp(-sharpness (t - peak)²), from start to end."""
    near, far = start - peak, end - peak
    root = math.sqrt(sharpness)
    if far <= near or root * near > _FLAT:
        return 0.0, 0.0
    (near_erf, near_bell), (far_erf, far_bell) = _edge(root * near), _edge(root * far)
    area = 0.5 * math.sqrt(math.pi) / root * (far_erf - near_erf)
    return area, peak * area + 0.5 * (near_bell - far_bell) / sharpness


@kernel
def _edge(x: float) -> tuple[float, float]:
    """erf(x) and exp(-x²). Most windows hold a whole rise or decay, or none of it."""
    if x > _FLAT:
        return 1.0, 0.0
    return (math.erf(x), math.exp(-x * x)) if x else (0.0, 1.0)


@kernel
def pulse_integrals(
    rise: float, decay: float, begins: float, ends: float, window: float
) -> tuple[float, float]:
    """Integrals over [0, window] of a pulse that `begins` and `ends` then, in s and s²."""
    if ends <= begins:
        return 0.0, 0.0
    area, moment = 0.0, 0.0
    start, end = max(begins, 0.0), min(ends, window)
    if end > start:
        missing_area, missing_moment = _bell(rise, begins, start, end)
        area = end - start - missing_area
        moment = 0.5 * (end * end - start * start) - missing_moment
    tail_area, tail_moment = _bell(decay, ends, max(ends, 0.0), window)
    level = 1.0 - math.exp(-rise * (ends - begins) ** 2) if tail_area else 0.0
    return area + level * tail_area, moment + level * tail_moment


@kernel
def _lag(
    level: float, target: float, lag: float, start: float, length: float
) -> tuple[float, float, float]:
    """Area, moment about 0 and final level of a first-order response that begins at `start`."""
    if length <= 0.0:
        return 0.0, 0.0, level
    left = math.exp(-length / lag) if lag > 0.0 else 0.0
    gap = level - target
    area = target * length + gap * lag * (1.0 - left)
    moment = 0.5 * target * length * length + gap * lag * (lag - (lag + length) * left)
    return area, moment + start * area, target + gap * left


@kernel
def engine_integrals(
    level: float, target: float, lag: float, cutoff: float, window: float
) -> tuple[float, float, float]:
    """Integrals over [0, window], and the final level, of an engine that is shut at `cutoff`."""
    if abs(level - target) < 1e-12 and (target == 0.0 or cutoff >= window):
        return target * window, 0.5 * target * window * window, target
    burn = min(max(cutoff, 0.0), window)
    area, moment, level = _lag(level, target, lag, 0.0, burn)
    tail_area, tail_moment, level = _lag(level, 0.0, lag, burn, window - burn)
    return area + tail_area, moment + tail_moment, level if level > 1e-12 else 0.0
