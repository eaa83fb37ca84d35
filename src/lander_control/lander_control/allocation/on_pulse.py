"""The on-pulse programme: the least thruster time that puts the change of rate within bounds."""

import math

import numpy as np
from numpy.typing import NDArray

from lander_control.allocation.simplex import (
    OPTIMAL,
    add_column,
    begin,
    bound_row,
    soften_row,
    solve,
)
from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import Array
from lander_core.signals import CYCLE_S

Mask = NDArray[np.bool_]

SHORTEST_PULSE_S = 0.030
_SLACK_S_PER_RAD_S = 1000.0


@kernel
def quantise(on_time: float) -> int:
    """The nearest of 0, 30, 40 … 170, 200 ms, ties upward. The gaps spare the valves."""
    # The nudge decides ties that binary fractions would otherwise decide.
    ms = 1e3 * on_time + 1e-9
    if ms < 15.0:
        return 0
    if ms >= 185.0:
        return 200
    return min(max(10 * int(ms / 10.0 + 0.5), 30), 170)


@kernel
def slack_penalty(angular: Array, axis: int) -> float:
    """Thruster-seconds for each rad/s of missed bound.

    On a sluggish vehicle it is raised, or missing the bound would be cheaper than firing.
    """
    strongest = 0.0
    for n in range(len(angular)):
        strongest = max(strongest, abs(angular[n, axis]))
    return max(_SLACK_S_PER_RAD_S, 5.0 / strongest) if strongest > 0.0 else _SLACK_S_PER_RAD_S


@kernel
def solve_on_pulse(
    lp: Record, lower: Array, upper: Array, angular: Array, usable: Mask, bounded: bool
) -> int:
    """Leave the on-times in `lp.x`. If `bounded`, they fit in a cycle and the bounds may give."""
    begin(lp, 3)
    limit = CYCLE_S if bounded else math.inf
    for n in range(len(angular)):
        add_column(lp, 1.0, limit if usable[n] else 0.0)
        for axis in range(3):
            lp.tableau[axis, n] = angular[n, axis]
    for axis in range(3):
        bound_row(lp, axis, lower[axis], upper[axis])
        if bounded:
            soften_row(lp, axis, slack_penalty(angular, axis))
    return solve(lp)


@kernel
def fit_cycle(lp: Record, count: int) -> None:
    """Shrink all on-times together, because clipping only the long ones would turn the torque."""
    longest = CYCLE_S
    for n in range(count):
        longest = max(longest, lp.x[n])
    for n in range(count):
        lp.x[n] *= CYCLE_S / longest


@kernel
def on_pulse(
    lp: Record, lower: Array, upper: Array, angular: Array, usable: Mask, scaled: bool, times: Array
) -> None:
    """Write the on-times of the usable thrusters, and zero for the others."""
    for n in range(len(angular)):
        times[n] = 0.0
    if max(lower[0], lower[1], lower[2]) <= 0.0 <= min(upper[0], upper[1], upper[2]):
        return
    # Where failures leave the scaled form no solution, the bounded one does what it can.
    for bounded in (not scaled, True):
        if solve_on_pulse(lp, lower, upper, angular, usable, bounded) == OPTIMAL:
            fit_cycle(lp, len(angular))
            for n in range(len(angular)):
                times[n] = lp.x[n]
            return
