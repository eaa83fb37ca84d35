"""Braking on the analytic terminal law, and waiting for the moment to start it."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lander_core import params
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.frames import site_state, site_to_inertial
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import (
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    norm,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.params import NonNegative
from lander_core.signals import CYCLE_S, Demand, Estimate, Site
from lander_design.landing import terminal
from lander_guidance.engine import main_engine
from lander_guidance.steering import frame_acceleration, point_thrust


class Gate(params.Params):
    """The state in which braking ends, and how the law gets there."""

    mode: Literal["quadratic", "cubic"] = "cubic"
    """The published quadratic for the time to go, or the full cubic."""
    altitude_m: NonNegative = 500.0
    """Height of the gate above the site."""
    short_by_m: float = 0.0
    """Distance of the gate before the site, along the approach."""
    forward_speed_m_s: float = 0.0
    """At the gate, along the approach."""
    descent_speed_m_s: float = 0.0
    """At the gate."""
    curvature_correction: bool = True
    """Allow for the round planet. Without it, plan as over flat ground."""
    freeze_s: NonNegative = 5.0
    """The plan is no longer solved again below this time to go."""


class _Law:
    def __init__(self, gate: Gate, onboard: Onboard) -> None:
        self._gate = gate
        self._engine = main_engine(onboard)
        self._plan = terminal.new_plan()
        self._site: Site | None = None
        self._approach: Array | None = None
        self._aim = record(
            position=ZERO,
            velocity=ZERO,
            cubic=gate.mode == "cubic",
            curved=gate.curvature_correction,
            freeze=gate.freeze_s,
            retargeted=False,
            time=0.0,
        )

    def _steer(self, estimate: Estimate, progress: Progress) -> tuple[Demand, bool]:
        """The demand, and whether the plan is a fresh or a frozen one rather than a stale one."""
        if progress.site is not self._site:
            self._take_aim(estimate, progress)
        demand = Demand(progress.previous.q_inertial_body.copy())
        sound, demand.time_to_go_s, demand.thrust_n = _cycle(
            self._plan,
            self._aim,
            progress.site_frame.packed,
            estimate.time_s,
            estimate.position_inertial,
            estimate.velocity_inertial,
            estimate.gravity_anomaly_inertial,
            estimate.thrust_gain_body,
            estimate.mass_kg,
            demand.q_inertial_body,
            demand.rate_body,
        )
        return demand, sound

    def _take_aim(self, estimate: Estimate, progress: Progress) -> None:
        gate, self._site = self._gate, progress.site
        if self._approach is None:
            east, north, _ = progress.site_frame.state(estimate)[0]
            self._approach = np.array(unit((-east, -north, 0.0)))
        up = np.array([0.0, 0.0, 1.0])
        self._aim["position"] = up * gate.altitude_m - self._approach * gate.short_by_m
        self._aim["velocity"] = (
            self._approach * gate.forward_speed_m_s - up * gate.descent_speed_m_s
        )
        self._aim["retargeted"] = True


class AwaitIgnition(_Law):
    """Coasts in the attitude for braking, until the thrust that braking needs is high enough."""

    class Params(Gate):
        thrust_share: Annotated[float, Field(gt=0, le=1)] = 0.9
        """Share of full thrust at which to ignite. The rest is kept for corrections."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(settings, onboard)
        self._ignition_n = settings.thrust_share * self._engine.thrust_n
        self._aim["freeze"] = -math.inf

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        demand, solved = self._steer(estimate, progress)
        needed, engine = demand.thrust_n, self._engine
        if not solved:
            return Demand(progress.previous.q_inertial_body)
        demand.thrust_n = 0.0
        if needed < self._ignition_n:
            return demand
        demand.done = True
        last = terminal.final_thrust(
            self._plan["acceleration"],
            demand.time_to_go_s,
            estimate.mass_kg,
            engine.exhaust_speed_m_s,
        )
        # Thrust rises a little in each cycle of waiting, so a share of 1 must still pass.
        if needed > 1.002 * engine.thrust_n:
            demand.abort = (
                f"Braking needs {needed:,.0f} N, and the engine gives {engine.thrust_n:,.0f} N."
            )
        elif last < engine.min_throttle * engine.thrust_n:
            demand.warning = (
                f"Braking should end at {last:,.0f} N, below the engine's least thrust."
            )
        return demand


class Terminal(_Law):
    """Brakes to the gate, solving again each cycle."""

    class Params(Gate):
        cut_off: bool = False
        """Shut the engine at the gate, within the last cycle. Otherwise hand it on burning."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(settings, onboard)
        self._cut_off = settings.cut_off

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        demand, sound = self._steer(estimate, progress)
        if not sound:
            if self._plan["time_to_go"] < 0.0:
                demand.abort = "No time to go brings the vehicle to the gate."
            else:
                demand.warning = "The terminal law found no solution, and held its last plan."
        if demand.time_to_go_s <= CYCLE_S:
            demand.done = True
            if self._cut_off:
                demand.cutoff_s = demand.time_to_go_s
        return demand


@kernel
def _cycle(
    plan: Record,
    aim: Record,
    frame: Record,
    time: float,
    position_inertial: Array,
    velocity_inertial: Array,
    anomaly: Array,
    gain_body: Array,
    mass: float,
    attitude: Array,
    rate_body: Array,
) -> tuple[bool, float, float]:
    """Steer as `point_thrust` does. Returns the plan's soundness, its time to go and the thrust."""
    position, velocity = site_state(frame, time, vec(position_inertial), vec(velocity_inertial))
    site_radius = norm(vec(frame.origin))
    from_centre = add_scaled(position, terminal.UP, site_radius)
    target_radius = site_radius + aim.position[2]
    if plan.time_to_go >= 0.0:
        terminal.hold(plan, time - aim.time)
    aim.time = time

    sound = True
    if plan.time_to_go > aim.freeze or plan.time_to_go < 0.0 or aim.retargeted:
        aim.retargeted = False
        target, flat_velocity = vec(aim.position), velocity
        gravity = frame.gm / site_radius**2
        if aim.curved:
            position, flat_velocity, gravity = terminal.unroll(
                from_centre, velocity, frame.gm, target_radius
            )
            target = (target[0], target[1], 0.0)
        sound = terminal.solve(
            plan, sub(target, position), flat_velocity, vec(aim.velocity), gravity, aim.cubic
        )

    # The body rate is how the command turns along the plan over one cycle.
    now = _command(plan, aim.curved, 0.0, from_centre, velocity, target_radius)
    falling = scale(unit(from_centre), -frame.gm / norm(from_centre) ** 2)
    later = _command(
        plan,
        aim.curved,
        CYCLE_S,
        add_scaled(from_centre, velocity, CYCLE_S),
        add_scaled(velocity, add(now, falling), CYCLE_S),
        target_radius,
    )
    unplanned = sub(
        frame_acceleration(frame.rotation_rate, vec(position_inertial), vec(velocity_inertial)),
        vec(anomaly),
    )
    acceleration = add(site_to_inertial(frame, time, now), unplanned)
    jerk = site_to_inertial(frame, time, scale(sub(later, now), 1.0 / CYCLE_S))
    if plan.time_to_go <= 0.0:
        acceleration = ZERO
    thrust = point_thrust(acceleration, jerk, vec(gain_body), mass, attitude, rate_body)
    return sound, max(plan.time_to_go, 0.0), thrust


@kernel
def _command(
    plan: Record, curved: bool, ahead: float, from_centre: Vec, velocity: Vec, target_radius: float
) -> Vec:
    planned = terminal.thrust_acceleration(plan, ahead)
    return terminal.roll_up(planned, from_centre, velocity, target_radius) if curved else planned
