"""The on-pulse programme: the least thruster time that puts the change of rate within bounds."""

import math

import numpy as np
from numpy.typing import NDArray

from lander_control.allocation.simplex import (
    OPTIMAL,
    add_column,
    begin,
    bound_row,
    programme,
    soften_row,
    solve,
)
from lander_control.allocation.timing import pulse_window_s
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import FLAGS, MAX_THRUSTERS
from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle

Mask = NDArray[np.bool_]

_SLACK_S_PER_RAD_S = 1000.0


def pulse_solver(vehicle: Vehicle, scaled: bool = False) -> Record:
    """If `scaled`, a solution that outlasts the window is shrunk, and gets no more thrusters."""
    return record(
        lp=programme(),
        count=len(vehicle.thrusters.layout),
        window=pulse_window_s(vehicle),
        shortest=vehicle.thrusters.min_on_s,
        scaled=scaled,
    )


def flags(mask: Mask) -> NDArray[np.uint8]:
    """As a record holds it."""
    return np.pad(mask, (0, MAX_THRUSTERS - len(mask))).astype(FLAGS)


@kernel
def bound_rate(solver: Record, row: int, request: Record, axis: int) -> None:
    """Make this row the change of rate about an axis, which may miss its bounds at a price."""
    strongest = 0.0
    for n in range(solver.count):
        solver.lp.tableau[row, n] = request.angular_rad_s2[n, axis]
        strongest = max(strongest, abs(request.angular_rad_s2[n, axis]))
    bound_row(solver.lp, row, request.lower_rad_s[axis], request.upper_rad_s[axis])
    # On a sluggish vehicle the price is raised, or missing would be cheaper than firing.
    soften_row(solver.lp, row, max(_SLACK_S_PER_RAD_S, 5.0 / strongest if strongest else 0.0))


@kernel
def solve_on_pulse(solver: Record, request: Record, bounded: bool) -> int:
    """Leave the on-times in `lp.x`. If `bounded`, they fit the window and the bounds may give."""
    lp, limit = solver.lp, solver.window if bounded else math.inf
    begin(lp, 3)
    for n in range(solver.count):
        add_column(lp, 1.0, limit if request.available[n] else 0.0)
        for axis in range(3):
            lp.tableau[axis, n] = request.angular_rad_s2[n, axis]
    for axis in range(3):
        if bounded:
            bound_rate(solver, axis, request, axis)
        else:
            bound_row(lp, axis, request.lower_rad_s[axis], request.upper_rad_s[axis])
    return solve(lp)


@kernel
def add_solution(solver: Record, times: Array) -> None:
    """Shrunk to fit the window, because clipping only the long pulses would turn the torque."""
    longest = solver.window
    for n in range(solver.count):
        longest = max(longest, solver.lp.x[n])
    for n in range(solver.count):
        times[n] += solver.lp.x[n] * (solver.window / longest)


@kernel
def clear_times(solver: Record, times: Array) -> None:
    for n in range(solver.count):
        times[n] = 0.0


@kernel
def add_on_pulse(solver: Record, request: Record, times: Array) -> None:
    lower, upper = request.lower_rad_s, request.upper_rad_s
    if max(lower[0], lower[1], lower[2]) <= 0.0 <= min(upper[0], upper[1], upper[2]):
        return
    # Where failures leave the scaled form no solution, the bounded one does what it can.
    for bounded in (not solver.scaled, True):
        if solve_on_pulse(solver, request, bounded) == OPTIMAL:
            add_solution(solver, times)
            return
