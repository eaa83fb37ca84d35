"""The on-times that a vehicle's valves allow."""

import math

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.vehicle import Vehicle
from lander_models.valves import is_open


def valve_timing(vehicle: Vehicle) -> Record:
    valves = vehicle.thrusters
    times_s = (vehicle.cycle_s, valves.min_on_s, valves.min_off_s, valves.step_s)
    cycle, min_on, min_off, step = (round(1e3 * time) for time in times_s)
    # Where a pulse and its pause do not fit in a cycle, each runs on into the next.
    runs_on = cycle < min_on + min_off
    return record(
        cycle_ms=cycle,
        min_on_ms=min_on,
        min_off_ms=min_off,
        step_ms=step,
        runs_on=runs_on,
        longest_ms=cycle if runs_on else max((cycle - min_off) // step * step, min_on),
    )


def pulse_window_s(vehicle: Vehicle) -> float:
    """The time over which pulses are planned: whole cycles that hold a pulse and its pause."""
    valves = vehicle.thrusters
    cycles = math.ceil((valves.min_on_s + valves.min_off_s) / vehicle.cycle_s - 1e-9)
    return cycles * vehicle.cycle_s


@kernel
def quantise(timing: Record, on_time: float) -> int:
    """The nearest of no pulse, one that leaves a pause, and the whole cycle. Ties go upward."""
    ms = 1e3 * on_time + 1e-9  # the nudge decides ties that binary fractions would otherwise
    if not ms >= 0.5 * timing.min_on_ms:
        return 0
    if ms >= 0.5 * (timing.longest_ms + timing.cycle_ms):
        return int(timing.cycle_ms)
    return int(min(max(_in_steps(timing, ms), timing.min_on_ms), timing.longest_ms))


@kernel
def allowed_on_time(timing: Record, valve: Record, on_time: float) -> int:
    """In this cycle, in milliseconds, given what the valve has just done."""
    if timing.runs_on and is_open(valve):
        unfinished = max(timing.min_on_ms + round(1e3 * valve.opened), 0)
        more = _in_steps(timing, 1e3 * min(on_time, 1.0)) if on_time > 0.0 else 0
        return int(min(unfinished + more, timing.cycle_ms))
    if timing.runs_on and -1e3 * valve.closed < timing.min_off_ms - 1e-6:
        return 0
    return quantise(timing, on_time)


@kernel
def _in_steps(timing: Record, ms: float) -> int:
    return int(timing.step_ms * int(ms / timing.step_ms + 0.5))
