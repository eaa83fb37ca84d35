"""Apollo's descent law, after Klumpp (1974): position is a quartic in the time from the target.

docs/methods/apollo-11.md has the equations, whose letters are kept. The frame is fixed to the site,
with x up, z along the approach and y to its right. T is negative, and rises towards 0.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from lander_core import params
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import apply, apply_transposed, mat
from lander_core.params import NonNegative, Positive, key_error
from lander_core.signals import Estimate
from lander_core.stages import (
    ATTEND,
    NEXT,
    ZERO,
    Record,
    Vec,
    add,
    add_scaled,
    code,
    inertial_to_site,
    kernel,
    norm,
    record,
    scale,
    site_to_inertial,
    sub,
    vec,
)
from lander_guidance.engine import main_engine
from lander_guidance.law import Advice, Law, site_is_new
from lander_guidance.steering import over_site, point_thrust, thrust_needed

_THROTTLE_DOWN_SHARE = 0.9  # of the top of the throttle's range, so that it comes down only once
_NEWTON_STEPS = 20
_LOST = code("The quartic law found no time to the target, and counted on from its last.")


class Quartic(Law):
    """Aims at a target beyond the end of its phase, so that its gains stay finite."""

    class Params(params.Params):
        position_m: tuple[float, float]
        """Of the target from the site: up, and along the approach."""
        velocity_m_s: tuple[float, float] = (0.0, 0.0)
        """At the target, over the ground: up, and along the approach."""
        acceleration_m_s2: tuple[float, float] = (0.0, 0.0)
        """At the target, likewise. Gravity is included."""
        jerk_m_s3: float = 0.0
        """At the target, along the approach. It sets the time to go."""
        end_s: Annotated[float, Field(gt=0)] = 10.0
        """The phase ends this long before the target."""
        trim_s: NonNegative = 0.0
        """The engine first runs at its least for this long, while its gimbal trims."""
        throttle_up_n: Positive | None = None
        """A demand above this gets full thrust. By default it is where the engine's forbidden
        band begins, or full thrust if there is none."""
        throttle_down_n: Positive | None = None
        """Full thrust lasts until the demand falls below this. By default it is 90% of the
        former if the engine has a forbidden band, and else the same."""

        @model_validator(mode="after")
        def _thresholds_in_order(self) -> "Quartic.Params":
            if (self.throttle_down_n or 0.0) > (self.throttle_up_n or math.inf):
                raise key_error("expected at most throttle_up_n", "throttle_down_n")
            return self

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        engine = main_engine(onboard)
        top_n = engine.forbidden_n[-1][0] if engine.forbidden_n else engine.thrust_n
        up_n = settings.throttle_up_n or max(top_n, settings.throttle_down_n or 0.0)
        share = _THROTTLE_DOWN_SHARE if up_n < engine.thrust_n else 1.0
        R, V, A = (
            (up, 0.0, along)
            for up, along in (
                settings.position_m,
                settings.velocity_m_s,
                settings.acceleration_m_s2,
            )
        )
        super().__init__(
            _fly_quartic,
            onboard,
            target=record(R=R, V=V, A=A, J=settings.jerk_m_s3),
            axes=np.eye(3),  # x, y and z in the site's east, north and up
            T=0.0,
            time_s=0.0,
            end_s=settings.end_s,
            trim_s=settings.trim_s,
            least_n=engine.least_thrust_n,
            full_n=engine.thrust_n,
            throttle_up_n=up_n,
            throttle_down_n=settings.throttle_down_n or share * up_n,
            at_full=True,
        )

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        """Lay the approach from the vehicle to the site, and find the nearest negative root."""
        state, target = self.state, self.state.target
        position, velocity = progress.site_frame.state(estimate)
        bearing = math.atan2(-position[1], -position[0])
        east, north = math.cos(bearing), math.sin(bearing)
        state.axes = [[0.0, 0.0, 1.0], [north, -east, 0.0], [east, north, 0.0]]
        r, v = state.axes[2] @ position, state.axes[2] @ velocity
        roots = np.roots(
            [target.J, 6.0 * target.A[2], 18.0 * target.V[2] + 6.0 * v, 24.0 * (target.R[2] - r)]
        )
        times = roots.real[(roots.imag == 0.0) & (roots.real < 0.0)]
        if not times.size:
            return Advice(abort="No time to go brings the vehicle to the quartic law's target.")
        state.T, state.time_s = times.max(), estimate.time_s
        return None


@kernel
def _fly_quartic(state: Record, bus: Record) -> int:
    if site_is_new(state, bus):
        return ATTEND
    demand, estimate, frame = bus.demand, bus.estimate, bus.progress.site_frame
    axes, time = mat(state.axes), estimate.time_s
    position, velocity = over_site(bus, frame)
    r, v = apply(axes, position), apply(axes, velocity)

    counted = state.T + time - state.time_s
    T = time_from_target(state.target, r, v, counted)
    if math.isnan(T):
        T, demand.warning = counted, _LOST
    state.T, state.time_s = T, time
    demand.time_to_go_s = max(-T - state.end_s, 0.0)
    demand.done = demand.time_to_go_s < state.cycle_s
    a, jerk = acceleration_and_jerk(state.target, r, v, min(T, -state.end_s))

    needed = thrust_needed(bus, frame, apply_transposed(axes, a))
    per_newton = norm(vec(estimate.thrust_gain_body)) / estimate.mass_kg
    demand_n = norm(needed) / per_newton
    state.at_full = demand_n > (state.throttle_down_n if state.at_full else state.throttle_up_n)
    if demand_n > state.full_n:
        wanted = apply(axes, inertial_to_site(frame, time, needed))
        given = height_first(wanted, state.full_n * per_newton)
        needed, jerk = site_to_inertial(frame, time, apply_transposed(axes, given)), ZERO
    point_thrust(bus, needed, site_to_inertial(frame, time, apply_transposed(axes, jerk)))
    if bus.progress.phase_time_s < state.trim_s:
        demand.thrust_n = state.least_n
    elif state.at_full:
        demand.thrust_n = state.full_n
    return NEXT


@kernel
def time_from_target(target: Record, r: Vec, v: Vec, T: float) -> float:
    """The root of the cubic that lies near T, by Newton's method, or NaN."""
    J, A, V, R = target.J, target.A[2], target.V[2], target.R[2]
    for _ in range(_NEWTON_STEPS):
        cubic = J * T**3 + 6.0 * A * T**2 + (18.0 * V + 6.0 * v[2]) * T + 24.0 * (R - r[2])
        step: float = cubic / (3.0 * J * T**2 + 12.0 * A * T + 18.0 * V + 6.0 * v[2])
        T -= step
        if abs(step) < 1e-6 and T < 0.0:
            return T
    return math.nan


@kernel
def acceleration_and_jerk(target: Record, r: Vec, v: Vec, T: float) -> tuple[Vec, Vec]:
    """At the start of the quartic from `r` and `v` that meets the target's R, V and A."""
    A, V, to_go = vec(target.A), vec(target.V), sub(vec(target.R), r)
    a = add(A, add(scale(add(V, v), 6.0 / T), scale(to_go, 12.0 / T**2)))
    speeds = add_scaled(scale(V, 30.0), v, 18.0)
    return a, add(scale(A, 6.0 / T), add(scale(speeds, 1.0 / T**2), scale(to_go, 48.0 / T**3)))


@kernel
def height_first(wanted: Vec, available: float) -> Vec:
    """Of a thrust acceleration beyond the engine, x and y are served, and z takes what is left."""
    x, y, z = wanted
    left = math.sqrt(max(available**2 - x**2 - y**2, 0.0))
    return x, y, math.copysign(left, z)
