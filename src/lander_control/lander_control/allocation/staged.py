"""The staged allocator: lateral thrusters, then pitch and yaw, then roll."""

import itertools
import math
from typing import Literal

import numpy as np

from lander_control.allocation.joint import Joint
from lander_control.allocation.on_pulse import (
    SHORTEST_PULSE_S,
    Mask,
    fit_cycle,
    on_pulse,
    slack_penalty,
)
from lander_control.allocation.roles import Roles
from lander_control.allocation.simplex import (
    OPTIMAL,
    add_column,
    begin,
    bound_row,
    programme,
    soften_row,
    solve,
)
from lander_control.allocation.thresholds import Thresholds
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.control import PulseRequest
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.signals import CYCLE_S
from lander_core.vehicle import MAX_THRUSTERS
from lander_models.torque_model import padded

_HELPER_COST = 2.0  # of a thruster that steadies a burn set left short by failures
_PAIR_ALIGNMENT = math.cos(math.radians(5.0))


class Staged:
    """Turns with the least thruster time; in a burn, steers by pausing the burning thrusters."""

    class Params(Thresholds):
        saturation: Literal["slack", "scale"] = "slack"
        """When a cycle is too short: add thrusters, or shrink the cheapest solution to fit."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        thrusters = onboard.vehicle.thrusters
        self._params = params
        self._scaled = params.saturation == "scale"
        self._roles = roles = Roles(thrusters)
        self._directions = thrusters.directions()
        self._lp = programme()
        self._times = np.zeros(len(thrusters.layout))
        self._signs = (0, 0, 0)
        self._plans: dict[tuple[bytes, tuple[int, ...], bool], Record | None] = {}
        self._has_stages = roles.aft.any() and roles.forward.any() and roles.roll.any()
        # For a layout that lacks the roles which the stages need.
        self._joint = Joint(
            Joint.Params(start_m_s=params.start_m_s, stop_m_s=params.stop_m_s), onboard
        )

    def on_times(self, request: PulseRequest) -> Array:
        owed, times = request.delta_v_body, self._times
        lower, upper, angular = request.lower_rad_s, request.upper_rad_s, request.angular_rad_s2
        self._signs = (0, 0, 0) if owed is None else self._active_signs(owed, request.axial_only)
        if owed is None or self._signs == (0, 0, 0):
            on_pulse(self._lp, lower, upper, angular, request.available, self._scaled, times)
            return times
        key = (request.available.tobytes(), self._signs, request.axial_only)
        if key not in self._plans:
            self._plans[key] = self._plan(request)
        plan = self._plans[key]
        if plan is None:
            return self._joint.on_times(request)
        _burn(self._lp, plan, lower, upper, owed, request.linear_m_s2, angular, times)
        return times

    def _active_signs(self, owed: Array, axial_only: bool) -> tuple[int, int, int]:
        """An axis starts above one threshold, and stops below the other or on reversal."""
        x, y, z = (
            sign
            if sign * speed >= self._params.stop_m_s
            else (speed > self._params.start_m_s) - (speed < -self._params.start_m_s)
            for sign, speed in zip(self._signs, owed.tolist(), strict=True)
        )
        return (x, 0, 0) if axial_only else (x, y, z)

    def _plan(self, request: PulseRequest) -> Record | None:
        """Who does what for the active axes; None if a stage has nobody."""
        roles, available, (x, y, z) = self._roles, request.available, self._signs
        burn_set, short = roles.burn_set(available, x > 0, request.axial_only)
        lateral = roles.lateral & available
        rolling = [roles.roll & (sign * request.angular_rad_s2[:, 0] > 0.0) for sign in (1, -1)]
        roll_sets = [roles.fullest_manifold(side & available, True) for side in rolling]
        if not self._has_stages or (x and not all(s.any() for s in (burn_set, *roll_sets))):
            return None
        if (y or z) and not self._can_push(lateral, y, z):
            return None
        pair = self._lateral_pair(y, z)
        tabled = pair.any() and available[pair].all()
        return record(
            signs=self._signs,
            scaled=self._scaled,
            available=padded(available),
            tabled=tabled,
            lateral=padded(pair if tabled else lateral),
            burn_set=padded(burn_set),
            helpers=padded((roles.aft | roles.forward) & available & ~burn_set & short),
            roll_up=padded(roll_sets[0]),
            roll_down=padded(roll_sets[1]),
            lower=np.zeros(3),
            upper=np.zeros(3),
            unused=np.zeros(MAX_THRUSTERS, np.uint8),
            turn_times=np.zeros(MAX_THRUSTERS),
        )

    def _can_push(self, lateral: Mask, y: int, z: int) -> bool:
        """Whether these thrusters reach every direction that the signs stand for."""
        sideways = np.ascontiguousarray(self._directions)
        targets = [(float(y), 0.0), (0.0, float(z))]
        return all(_solve_lateral(self._lp, sideways, padded(lateral), *t) for t in targets)

    def _lateral_pair(self, y: int, z: int) -> Mask:
        """The lateral table's entry: the two that push hardest that way, if they push straight."""
        pair = np.zeros(len(self._times), bool)
        wanted = np.array([0.0, y, z]) / max(math.hypot(y, z), 1.0)
        candidates = itertools.combinations(np.flatnonzero(self._roles.lateral), 2)
        best = list(
            max(candidates, key=lambda c: self._directions[list(c)].sum(0) @ wanted, default=())
        )
        push = self._directions[best].sum(axis=0)
        pair[best] = push @ wanted > _PAIR_ALIGNMENT * np.linalg.norm(push)
        return pair


@kernel
def _burn(
    lp: Record,
    plan: Record,
    lower: Array,
    upper: Array,
    owed: Array,
    linear: Array,
    angular: Array,
    times: Array,
) -> None:
    count = len(times)
    for n in range(count):
        times[n] = 0.0
    if plan.signs[1] or plan.signs[2]:
        _lateral(lp, plan, owed, linear, times)
    for axis in range(3):
        change = 0.0
        for n in range(count):
            change += angular[n, axis] * times[n]
        plan.lower[axis], plan.upper[axis] = lower[axis] - change, upper[axis] - change

    if plan.signs[0]:
        _off_pulse(lp, plan, owed[0], linear, angular, times)
        _roll(plan, angular, times)
    else:
        for n in range(count):
            plan.unused[n] = plan.available[n] and times[n] == 0.0
        on_pulse(lp, plan.lower, plan.upper, angular, plan.unused, plan.scaled, plan.turn_times)
        for n in range(count):
            times[n] += plan.turn_times[n]


@kernel
def _time_needed(members: Mask, linear: Array, axis: int, owed: float) -> float:
    """How long these thrusters should fire together, within what one cycle allows."""
    acceleration = 0.0
    for n in range(len(linear)):
        if members[n]:
            acceleration += linear[n, axis]
    return min(max(abs(owed / acceleration), SHORTEST_PULSE_S), CYCLE_S)


@kernel
def _solve_lateral(lp: Record, linear: Array, members: Mask, y: float, z: float) -> bool:
    """The least total time that gives this change of velocity along Y and Z."""
    begin(lp, 2)
    for n in range(len(linear)):
        add_column(lp, 1.0, math.inf if members[n] else 0.0)
        lp.tableau[0, n], lp.tableau[1, n] = linear[n, 1], linear[n, 2]
    bound_row(lp, 0, y, y)
    bound_row(lp, 1, z, z)
    return solve(lp) == OPTIMAL


@kernel
def _lateral(lp: Record, plan: Record, owed: Array, linear: Array, times: Array) -> None:
    """Step 1: the table's pair, or a programme when one of the pair has failed."""
    if plan.tabled:
        longest = 0.0
        for axis in (1, 2):
            if plan.signs[axis]:
                longest = max(longest, _time_needed(plan.lateral, linear, axis, owed[axis]))
        for n in range(len(times)):
            if plan.lateral[n]:
                times[n] = longest
    elif _solve_lateral(
        lp, linear, plan.lateral, owed[1] * abs(plan.signs[1]), owed[2] * abs(plan.signs[2])
    ):
        fit_cycle(lp, len(times))
        for n in range(len(times)):
            times[n] = lp.x[n]


@kernel
def _off_pulse(
    lp: Record, plan: Record, owed: float, linear: Array, angular: Array, times: Array
) -> None:
    """Step 2b: steer in pitch and yaw with the least off-time, which is the most on-time."""
    window = _time_needed(plan.burn_set, linear, 0, owed)
    begin(lp, 2)
    for n in range(len(times)):
        cost = -1.0 if plan.burn_set[n] else _HELPER_COST
        add_column(lp, cost, window if plan.burn_set[n] or plan.helpers[n] else 0.0)
        lp.tableau[0, n], lp.tableau[1, n] = angular[n, 1], angular[n, 2]
    for axis in (1, 2):
        bound_row(lp, axis - 1, plan.lower[axis], plan.upper[axis])
        soften_row(lp, axis - 1, slack_penalty(angular, axis))
    if solve(lp) == OPTIMAL:
        for n in range(len(times)):
            times[n] += lp.x[n]


@kernel
def _roll(plan: Record, angular: Array, times: Array) -> None:
    """Step 3: a roll pair fires only when the rate has left its band."""
    lower, upper = plan.lower[0], plan.upper[0]
    if lower <= 0.0 <= upper:
        return
    pair = plan.roll_up if lower > 0.0 else plan.roll_down
    acceleration = 0.0
    for n in range(len(times)):
        if pair[n]:
            acceleration += angular[n, 0]
    for n in range(len(times)):
        if pair[n]:
            times[n] = min(CYCLE_S, min(abs(lower), abs(upper)) / abs(acceleration))
