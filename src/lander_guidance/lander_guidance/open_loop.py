"""A table of thrust and attitude against time, flown with no feedback on the path."""

import math
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator
from transforms3d.euler import euler2quat
from transforms3d.quaternions import mat2quat, qinverse, qmult

from lander_core import params
from lander_core.compiled.kernel import layout
from lander_core.compiled.layouts import NUMBER, QUATERNION, VECTOR
from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard, Progress
from lander_core.params import NonNegative, Triple, key_error
from lander_core.signals import Estimate
from lander_core.stages import (
    ATTEND,
    NEXT,
    Record,
    add,
    from_rotation_vector,
    kernel,
    multiply,
    put,
    quat,
    reference,
    referred,
    rotate_back,
    scale,
    to_rotation_vector,
    vec,
)
from lander_guidance.engine import main_engine
from lander_guidance.law import Law, unplanned

_LEG = layout(
    start_s=NUMBER,
    end_s=NUMBER,
    thrust_n=NUMBER,
    thrust_rate_n_s=NUMBER,
    attitude=QUATERNION,  # inertial at time 0; it turns with the table's frame
    rate_body=VECTOR,  # within that frame
)
_SAME_TIME_S = 1e-9


class Row(params.Params):
    at_s: NonNegative
    """Time in the phase."""
    thrust_n: NonNegative | None = None
    """From this time on; 0 is off. With neither this nor `throttle`, the last row's stands."""
    throttle: Annotated[float, Field(ge=0, le=1)] | None = None
    """The same as a share of full thrust."""
    attitude_deg: Triple | None = None
    """Yaw to the left, pitch up and roll, from body axes along the frame's: in the site's frame
    `[0, 90, 0]` is upright. If absent, the last row's stands, or at first the vehicle's own."""

    @model_validator(mode="after")
    def _one_thrust(self) -> "Row":
        if self.thrust_n is not None and self.throttle is not None:
            raise key_error("expected thrust_n or throttle, but not both", "throttle")
        return self


class OpenLoop(Law):
    """Each row's thrust holds until the next row, and the attitude turns evenly between rows."""

    class Params(params.Params):
        table: Annotated[tuple[Row, ...], Field(min_length=1, max_length=100_000)]
        """In order of time. The phase ends at the last row; a single row holds for good."""
        frame: Literal["site", "inertial"] = "site"
        """Of the attitudes. The site's axes are east, north and up, and turn with the planet."""
        ramp: bool = False
        """Change the thrust evenly between rows too. Two rows at one time then make a step."""
        hold_attitude: bool = True
        """False gives only the thrust, and leaves the vehicle to turn as it will."""

        @model_validator(mode="after")
        def _in_order(self) -> "OpenLoop.Params":
            for index, (earlier, row) in enumerate(pairwise(self.table), 1):
                if row.at_s < earlier.at_s:
                    problem = f"expected at least the row before's {earlier.at_s:g}"
                    raise key_error(f"{problem}, got {row.at_s:g}", "table", index, "at_s")
            return self

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        self._settings = settings
        burns = any(row.thrust_n or row.throttle for row in settings.table)
        self._full_n = main_engine(onboard).thrust_n if burns else 0.0
        self._legs = np.zeros(len(settings.table) + 1, _LEG)
        super().__init__(
            _follow_table,
            onboard,
            legs=reference(self._legs),
            leg=0,
            end_s=settings.table[-1].at_s if len(settings.table) > 1 else math.inf,
            frame_rate=onboard.planet.rotation_rad_s if settings.frame == "site" else 0.0,
            hold_attitude=settings.hold_attitude,
        )

    def plan(self, estimate: Estimate, progress: Progress) -> None:
        """The first leg leads from the phase's start to the first row, with the engine off."""
        settings, legs = self._settings, self._legs
        axes = progress.site_frame.axes_fixed if settings.frame == "site" else np.eye(3)
        unturned = euler2quat(0.0, 0.0, -self.state.frame_rate * estimate.time_s)
        legs["attitude"][0] = qmult(unturned, estimate.q_inertial_body)
        legs["start_s"][1:] = legs["end_s"][:-1] = [row.at_s for row in settings.table]
        legs["end_s"][-1] = math.inf
        for row, (before, leg) in zip(settings.table, pairwise(legs), strict=True):
            thrust_n = row.thrust_n if row.throttle is None else row.throttle * self._full_n
            leg["thrust_n"] = before["thrust_n"] if thrust_n is None else thrust_n
            leg["attitude"] = before["attitude"]
            if row.attitude_deg is not None:
                yaw, pitch, roll = np.radians(row.attitude_deg)
                leg["attitude"] = qmult(mat2quat(axes.T), euler2quat(yaw, -pitch, roll, "rzyx"))
            if duration_s := leg["start_s"] - before["start_s"]:
                turn = qmult(qinverse(before["attitude"]), leg["attitude"])
                before["rate_body"] = np.array(plain(to_rotation_vector)(turn)) / duration_s
                rise_n = leg["thrust_n"] - before["thrust_n"]
                before["thrust_rate_n_s"] = rise_n / duration_s if settings.ramp else 0.0
        legs["thrust_rate_n_s"][0] = 0.0


@kernel
def _follow_table(state: Record, bus: Record) -> int:
    if unplanned(state):
        return ATTEND
    demand, legs, time = bus.demand, referred(state.legs), bus.progress.phase_time_s
    while time >= legs[state.leg].end_s - _SAME_TIME_S:
        state.leg += 1
    leg = legs[state.leg]
    elapsed, left = time - leg.start_s, leg.end_s - time
    # The thrust of the cycle's middle gives a ramp its whole impulse.
    demand.thrust_n = leg.thrust_n + leg.thrust_rate_n_s * (
        elapsed + 0.5 * min(state.cycle_s, left)
    )
    if left < state.cycle_s - _SAME_TIME_S and legs[state.leg + 1].thrust_n == 0.0:
        demand.cutoff_s = left

    spin = (0.0, 0.0, state.frame_rate)
    turn = from_rotation_vector(scale(vec(leg.rate_body), elapsed))
    frame = from_rotation_vector(scale(spin, bus.estimate.time_s))
    attitude = multiply(frame, multiply(quat(leg.attitude), turn))
    put(demand.q_inertial_body, attitude)
    put(demand.rate_body, add(vec(leg.rate_body), rotate_back(attitude, spin)))
    demand.hold_attitude = state.hold_attitude
    if state.end_s < math.inf:
        demand.time_to_go_s = max(state.end_s - time, 0.0)
        demand.done = time >= state.end_s - _SAME_TIME_S
    return NEXT
