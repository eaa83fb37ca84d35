"""A velocity change in stages: lateral thrusters, then pitch and yaw, then roll."""

import itertools
import math
from typing import Any

import numpy as np

from lander_control.allocation.on_pulse import (
    Mask,
    add_on_pulse,
    add_solution,
    bound_rate,
    clear_times,
    flags,
)
from lander_control.allocation.roles import Roles
from lander_control.allocation.simplex import OPTIMAL, add_column, begin, bound_row, solve
from lander_core.compiled.address import NEXT, copy_record
from lander_core.compiled.kernel import Record, blank, kernel, layout, record
from lander_core.compiled.layouts import COUNT, FLAG, FLAGS, MAX_THRUSTERS, PULSE_REQUEST
from lander_core.compiled.stage import Stage
from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle
from lander_models.authority import reach

_HELPER_COST = 2.0  # of a thruster that steadies a burn set left short by failures
_PAIR_ALIGNMENT = math.cos(math.radians(5.0))

_GROUP = (FLAGS, (MAX_THRUSTERS,))
_PLAN = layout(
    signs=(COUNT, (3,)),
    tabled=FLAG,  # `lateral` is the table's pair
    lateral=_GROUP,
    burn_set=_GROUP,
    helpers=_GROUP,
    roll_up=_GROUP,
    roll_down=_GROUP,
)


class StagedBurn:
    def __init__(self, vehicle: Vehicle, solver: Record) -> None:
        self._roles = Roles(vehicle.thrusters)
        self._directions = vehicle.thrusters.directions()
        self._plans: dict[Any, Record | None] = {}
        self._state = record(solver=solver, plan=blank(_PLAN), rest=blank(PULSE_REQUEST))
        self._stage: Stage | None = None

    def plan(self, request: Record, signs: tuple[int, ...]) -> Stage | None:
        """The stage, made ready to burn with these signs; None if some part of it has nobody."""
        key = (request.available.tobytes(), signs, bool(request.axial_only))
        if key not in self._plans:
            self._plans[key] = self._share_out(request, *signs)
        if self._plans[key] is None:
            return None
        copy_record(self._state.plan, self._plans[key])
        self._stage = self._stage or Stage(_burn, self._state)
        return self._stage

    def _share_out(self, request: Record, x: int, y: int, z: int) -> Record | None:
        roles, count = self._roles, len(self._directions)
        available, rolling = (
            request.available[:count].astype(bool),
            request.angular_rad_s2[:count, 0],
        )
        burn_set, short = roles.burn_set(available, x > 0, request.axial_only)
        lateral = roles.lateral & available
        up, down = (
            roles.fullest_manifold(roles.roll & available & (sign * rolling > 0.0), True)
            for sign in (1, -1)
        )
        needed = [roles.aft, roles.forward, roles.roll, *([burn_set, up, down] if x else [])]
        if not (all(group.any() for group in needed) and self._can_push(lateral, y, z)):
            return None
        pair, plan = self._lateral_pair(y, z), blank(_PLAN)
        plan.signs, plan.tabled = (x, y, z), pair.any() and available[pair].all()
        plan.lateral, plan.burn_set = flags(pair if plan.tabled else lateral), flags(burn_set)
        plan.helpers = flags((roles.aft | roles.forward) & available & ~burn_set & short)
        plan.roll_up, plan.roll_down = flags(up), flags(down)
        return plan

    def _can_push(self, lateral: Mask, y: int, z: int) -> bool:
        """Whether these thrusters reach every direction that the signs stand for."""
        wanted = np.diag([0.0, y, z])[np.flatnonzero([0, y, z])]
        return bool(reach(self._directions[lateral] * (0.0, 1.0, 1.0), wanted).all())

    def _lateral_pair(self, y: int, z: int) -> Mask:
        """The lateral table's entry: the two that push hardest that way, if they push straight."""
        pair = np.zeros(len(self._directions), bool)
        wanted = np.array([0.0, y, z]) / max(math.hypot(y, z), 1.0)
        candidates = itertools.combinations(np.flatnonzero(self._roles.lateral), 2)
        best = list(
            max(candidates, key=lambda c: self._directions[list(c)].sum(0) @ wanted, default=())
        )
        push = self._directions[best].sum(axis=0)
        pair[best] = push @ wanted > _PAIR_ALIGNMENT * np.linalg.norm(push)
        return pair


@kernel
def _burn(state: Record, bus: Record) -> int:
    solver, plan, rest, times = state.solver, state.plan, state.rest, bus.on_times_s
    clear_times(solver, times)
    if plan.signs[1] or plan.signs[2]:
        _push_sideways(solver, plan, bus.request, times)

    # The other thrusters make up for what those do to the rate.
    copy_record(rest, bus.request)
    for n in range(solver.count):
        if times[n]:
            rest.available[n] = False
            for axis in range(3):
                rest.lower_rad_s[axis] -= rest.angular_rad_s2[n, axis] * times[n]
                rest.upper_rad_s[axis] -= rest.angular_rad_s2[n, axis] * times[n]
    if plan.signs[0]:
        _off_pulse(solver, plan, rest, times)
        _roll(solver, plan, rest, times)
    else:
        add_on_pulse(solver, rest, times)
    return NEXT


@kernel
def _time_needed(solver: Record, group: Array, request: Record, axis: int) -> float:
    """How long these thrusters should fire together, within what one window allows."""
    acceleration = 0.0
    for n in range(solver.count):
        if group[n]:
            acceleration += request.linear_m_s2[n, axis]
    needed = abs(request.delta_v_body[axis] / acceleration)
    return float(min(max(needed, solver.shortest), solver.window))


@kernel
def _push_sideways(solver: Record, plan: Record, request: Record, times: Array) -> None:
    """Step 1: the table's pair, or else the least total time when one of the pair has failed."""
    lp = solver.lp
    if plan.tabled:
        longest = 0.0
        for axis in (1, 2):
            if plan.signs[axis]:
                longest = max(longest, _time_needed(solver, plan.lateral, request, axis))
        for n in range(solver.count):
            times[n] = longest * plan.lateral[n]
        return
    begin(lp, 2)
    for n in range(solver.count):
        add_column(lp, 1.0, math.inf if plan.lateral[n] else 0.0)
    for row, axis in enumerate((1, 2)):
        for n in range(solver.count):
            lp.tableau[row, n] = request.linear_m_s2[n, axis]
        owed = request.delta_v_body[axis] * abs(plan.signs[axis])
        bound_row(lp, row, owed, owed)
    if solve(lp) == OPTIMAL:
        add_solution(solver, times)


@kernel
def _off_pulse(solver: Record, plan: Record, request: Record, times: Array) -> None:
    """Step 2b: steer in pitch and yaw with the least off-time, which is the most on-time."""
    window = _time_needed(solver, plan.burn_set, request, 0)
    begin(solver.lp, 2)
    for n in range(solver.count):
        cost = -1.0 if plan.burn_set[n] else _HELPER_COST
        add_column(solver.lp, cost, window if plan.burn_set[n] or plan.helpers[n] else 0.0)
    for row, axis in enumerate((1, 2)):
        bound_rate(solver, row, request, axis)
    if solve(solver.lp) == OPTIMAL:
        add_solution(solver, times)


@kernel
def _roll(solver: Record, plan: Record, request: Record, times: Array) -> None:
    """Step 3: a roll pair fires only when the rate has left its band."""
    lower, upper = request.lower_rad_s[0], request.upper_rad_s[0]
    if lower <= 0.0 <= upper:
        return
    pair = plan.roll_up if lower > 0.0 else plan.roll_down
    acceleration = 0.0
    for n in range(solver.count):
        if pair[n]:
            acceleration += request.angular_rad_s2[n, 0]
    for n in range(solver.count):
        if pair[n]:
            times[n] = min(solver.window, min(abs(lower), abs(upper)) / abs(acceleration))
