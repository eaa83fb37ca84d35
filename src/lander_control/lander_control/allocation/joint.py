"""One linear programme over all six channels of force and torque."""

import math

import numpy as np

from lander_control.allocation.on_pulse import (
    add_on_pulse,
    add_solution,
    bound_rate,
    clear_times,
    flags,
    pulse_solver,
)
from lander_control.allocation.roles import Roles
from lander_control.allocation.simplex import OPTIMAL, add_column, begin, bound_row, solve
from lander_control.allocation.thresholds import Thresholds
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import FLAGS, MAX_THRUSTERS
from lander_core.compiled.stage import AGAIN, Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, Array, Vec, norm, unit, vec

_REWARD = 1.5  # for progress, over its least cost: above 1, so that burning beats waiting


class Joint:
    """Minimises thruster time less a reward for progress along the velocity change."""

    class Params(Thresholds):
        burn_sets: bool = True
        """Burn along X on the staged allocator's thrusters only. False is faster."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        self._burn_sets = params.burn_sets
        self._roles = Roles(onboard.vehicle.thrusters)
        state = record(
            solver=pulse_solver(onboard.vehicle),
            start=params.start_m_s,
            stop=params.stop_m_s,
            burning=False,
            # Which thrusters may burn backwards and forwards, and when that holds.
            backwards=np.zeros(MAX_THRUSTERS, FLAGS),
            forwards=np.zeros(MAX_THRUSTERS, FLAGS),
            available=np.zeros(MAX_THRUSTERS, FLAGS),
            axial_only=False,
        )
        self.stage = Stage(_allocate, state, self._choose_thrusters)

    def _choose_thrusters(self, bus: Bus) -> int:
        state, request, roles = self.stage.state, bus.record.request, self._roles
        state.available, state.axial_only = request.available, request.axial_only
        available = request.available[: state.solver.count].astype(bool)
        for name, side in (("backwards", roles.forward), ("forwards", roles.aft)):
            burn_set, short = roles.burn_set(available, name == "forwards", request.axial_only)
            resting = side & ~burn_set & (self._burn_sets and not short)
            state[name] = flags(available & ~resting)
        return AGAIN


@kernel
def same_thrusters(state: Record, request: Record) -> bool:
    """Whether the request is like the one for which the state's thrusters were chosen."""
    same: bool = state.axial_only == request.axial_only
    for n in range(state.solver.count):
        same &= state.available[n] == request.available[n]
    return same


@kernel
def _allocate(state: Record, bus: Record) -> int:
    request, solver = bus.request, state.solver
    if not same_thrusters(state, request):
        return ATTEND
    owed = vec(request.delta_v_body) if request.has_delta_v else ZERO
    if request.axial_only:
        owed = (owed[0], 0.0, 0.0)
    state.burning = norm(owed) > (state.stop if state.burning else state.start)
    usable = state.forwards if owed[0] > 0.0 else state.backwards
    clear_times(solver, bus.on_times_s)
    if state.burning and _solve_burn(solver, request, owed, usable):
        add_solution(solver, bus.on_times_s)
    else:
        add_on_pulse(solver, request, bus.on_times_s)
    return NEXT


@kernel
def _six_channels(solver: Record, request: Record, usable: Array, limit: float) -> None:
    """Rows 0 to 2 are the change of rate, and rows 3 to 5 that of velocity."""
    begin(solver.lp, 6)
    for n in range(solver.count):
        add_column(solver.lp, 1.0, limit if usable[n] else 0.0)
        for axis in range(3):
            solver.lp.tableau[axis, n] = request.angular_rad_s2[n, axis]
            solver.lp.tableau[3 + axis, n] = request.linear_m_s2[n, axis]


@kernel
def _least_cost(solver: Record, request: Record, direction: Vec, usable: Array) -> float:
    """Thruster-seconds for each m/s along `direction` without torque; infinite if impossible."""
    _six_channels(solver, request, usable, math.inf)
    for axis in range(3):
        bound_row(solver.lp, axis, 0.0, 0.0)
        bound_row(solver.lp, 3 + axis, direction[axis], direction[axis])
    if solve(solver.lp) != OPTIMAL:
        return math.inf
    total = 0.0
    for n in range(solver.count):
        total += solver.lp.x[n]
    return total


@kernel
def _solve_burn(solver: Record, request: Record, owed: Vec, usable: Array) -> bool:
    """False if the thrusters cannot push that way."""
    lp, direction = solver.lp, unit(owed)
    cost = _least_cost(solver, request, direction, usable)
    if cost == math.inf:
        return False
    _six_channels(solver, request, usable, solver.window)
    # Progress is counted in thruster-seconds, which keeps its column the size of the others.
    progress = add_column(lp, -_REWARD, norm(owed) * cost)
    for axis in range(3):
        lp.tableau[3 + axis, progress] = -direction[axis] / cost
        bound_row(lp, 3 + axis, 0.0, 0.0)
        bound_rate(solver, axis, request, axis)
    return solve(lp) == OPTIMAL
