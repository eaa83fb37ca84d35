"""One linear programme over all six channels of force and torque."""

import math

import numpy as np

from lander_control.allocation.on_pulse import Mask, on_pulse, slack_penalty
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
from lander_core.compiled.kernel import Record, kernel
from lander_core.control import PulseRequest
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array, Vec, norm, unit, vec
from lander_core.signals import CYCLE_S

_REWARD = 1.5  # for progress, over its least cost: above 1, so that burning beats waiting


class Joint:
    """Minimises thruster time less a reward for progress along the velocity change."""

    class Params(Thresholds):
        burn_sets: bool = True
        """Burn along X on the staged allocator's thrusters only. False is faster."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        thrusters = onboard.vehicle.thrusters
        self._params = params
        self._roles = Roles(thrusters)
        self._lp = programme()
        self._times = np.zeros(len(thrusters.layout))
        self._burning = False
        self._usable: dict[tuple[bytes, bool, bool], Mask] = {}

    def on_times(self, request: PulseRequest) -> Array:
        lower, upper, angular = request.lower_rad_s, request.upper_rad_s, request.angular_rad_s2
        owed = np.zeros(3) if request.delta_v_body is None else request.delta_v_body
        if request.axial_only:
            owed = owed * (1.0, 0.0, 0.0)
        threshold = self._params.stop_m_s if self._burning else self._params.start_m_s
        self._burning = math.hypot(*owed) > threshold
        if not self._burning or not _burn(
            self._lp,
            lower,
            upper,
            owed,
            request.linear_m_s2,
            angular,
            self._usable_for(request, bool(owed[0] > 0.0)),
            self._times,
        ):
            on_pulse(self._lp, lower, upper, angular, request.available, False, self._times)
        return self._times

    def _usable_for(self, request: PulseRequest, positive: bool) -> Mask:
        key = (request.available.tobytes(), positive, request.axial_only)
        if key not in self._usable:
            usable, roles = request.available.copy(), self._roles
            burn_set, short = roles.burn_set(usable, positive, request.axial_only)
            if self._params.burn_sets and not short:
                usable &= burn_set | ~(roles.aft if positive else roles.forward)
            self._usable[key] = usable
        return self._usable[key]


@kernel
def _six_channels(lp: Record, linear: Array, angular: Array, usable: Mask, limit: float) -> None:
    """Rows 0 to 2 are the change of rate, and rows 3 to 5 that of velocity."""
    begin(lp, 6)
    for n in range(len(angular)):
        add_column(lp, 1.0, limit if usable[n] else 0.0)
        for axis in range(3):
            lp.tableau[axis, n], lp.tableau[3 + axis, n] = angular[n, axis], linear[n, axis]


@kernel
def _least_cost(lp: Record, direction: Vec, linear: Array, angular: Array, usable: Mask) -> float:
    """Thruster-seconds for each m/s along `direction` without torque; infinite if impossible."""
    _six_channels(lp, linear, angular, usable, math.inf)
    for axis in range(3):
        bound_row(lp, axis, 0.0, 0.0)
        bound_row(lp, 3 + axis, direction[axis], direction[axis])
    if solve(lp) != OPTIMAL:
        return math.inf
    total = 0.0
    for n in range(len(angular)):
        total += lp.x[n]
    return total


@kernel
def _burn(
    lp: Record,
    lower: Array,
    upper: Array,
    owed: Array,
    linear: Array,
    angular: Array,
    usable: Mask,
    times: Array,
) -> bool:
    """Write the on-times, unless the thrusters cannot push that way."""
    direction = unit(vec(owed))
    cost = _least_cost(lp, direction, linear, angular, usable)
    if cost == math.inf:
        return False
    _six_channels(lp, linear, angular, usable, CYCLE_S)
    # Progress is counted in thruster-seconds, which keeps its column the size of the others.
    progress = add_column(lp, -_REWARD, norm(vec(owed)) * cost)
    for axis in range(3):
        lp.tableau[3 + axis, progress] = -direction[axis] / cost
        bound_row(lp, 3 + axis, 0.0, 0.0)
        bound_row(lp, axis, lower[axis], upper[axis])
        soften_row(lp, axis, slack_penalty(angular, axis))
    if solve(lp) != OPTIMAL:
        return False
    for n in range(len(angular)):
        times[n] = lp.x[n]
    return True
