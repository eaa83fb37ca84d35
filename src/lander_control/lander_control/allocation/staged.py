"""The staged allocator: on-pulses for a turn, and a plan of who does what for a burn."""

from typing import Literal

import numpy as np

from lander_control.allocation.joint import Joint, same_thrusters
from lander_control.allocation.on_pulse import add_on_pulse, clear_times, pulse_solver
from lander_control.allocation.staged_burn import StagedBurn
from lander_control.allocation.thresholds import Thresholds
from lander_core.compiled.address import ATTEND, NEXT, call
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import FLAGS, MAX_THRUSTERS
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard


class Staged:
    """Turns with the least thruster time; in a burn, steers by pausing the burning thrusters."""

    class Params(Thresholds):
        saturation: Literal["slack", "scale"] = "slack"
        """When a cycle is too short: add thrusters, or shrink the cheapest solution to fit."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        self._params, self._onboard = params, onboard
        # Built at the first burn, so that a landing never compiles them.
        self._staged: StagedBurn | None = None
        self._joint: Joint | None = None
        state = record(
            solver=pulse_solver(onboard.vehicle, params.saturation == "scale"),
            start=params.start_m_s,
            stop=params.stop_m_s,
            signs=np.zeros(3, np.int64),  # of the burn along each axis
            # The stage that makes the burn, and the request that it was planned for.
            burn=0,
            available=np.zeros(MAX_THRUSTERS, FLAGS),
            axial_only=False,
        )
        self.stage = Stage(_allocate, state, self._plan_burn)

    def _plan_burn(self, bus: Bus) -> None:
        state, request, params = self.stage.state, bus.record.request, self._params
        state.available, state.axial_only = request.available, request.axial_only
        self._staged = self._staged or StagedBurn(self._onboard.vehicle, state.solver)
        if not (burn := self._staged.plan(request, tuple(state.signs.tolist()))):
            # The layout lacks the roles which the stages need, or failures have taken them.
            thresholds = Joint.Params(start_m_s=params.start_m_s, stop_m_s=params.stop_m_s)
            self._joint = self._joint or Joint(thresholds, self._onboard)
            burn = self._joint.stage
        state.burn = burn.address
        burn.run(bus)


@kernel
def _allocate(state: Record, bus: Record) -> int:
    request, burning, planned = bus.request, False, True
    for axis in range(3):
        wanted = request.has_delta_v and (axis == 0 or not request.axial_only)
        sign = _sign(state, state.signs[axis], request.delta_v_body[axis]) if wanted else 0
        planned &= sign == state.signs[axis]
        burning |= sign != 0
        state.signs[axis] = sign
    if burning:
        return call(state.burn, bus) if planned and same_thrusters(state, request) else ATTEND
    clear_times(state.solver, bus.on_times_s)
    add_on_pulse(state.solver, request, bus.on_times_s)
    return NEXT


@kernel
def _sign(state: Record, sign: int, owed: float) -> int:
    """An axis starts above one threshold, and stops below the other or on reversal."""
    if sign * owed >= state.stop:
        return sign
    return int(owed > state.start) - int(owed < -state.start)
