"""Braking on the analytic terminal law, and waiting for the moment to start it.

While that law's steady acceleration is beyond the engine, the burn holds its thrust instead.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lander_core import params
from lander_core.compiled.plain import plain
from lander_core.compiled.stage import Step
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import Array
from lander_core.params import NonNegative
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
    copy_record,
    cross,
    dot,
    kernel,
    norm,
    record,
    scale,
    site_to_inertial,
    sub,
    unit,
    vec,
)
from lander_design.landing import steady, terminal
from lander_guidance.engine import main_engine
from lander_guidance.law import Advice, Law, site_is_new
from lander_guidance.steering import over_site, point_thrust, unplanned_acceleration

_HANDOVER_SHARE = 0.97  # of full thrust, below which the analytic law takes over
_HANDOVER_DELAY_S = 1.0  # the most by which that may lengthen a burn that was planned as steady
_WAITING_SHARE = 0.98  # of the thrust at ignition: the burn to point for while it is too early
_NO_SOLUTION = code("No time to go brings the vehicle to the gate.")
_STALE = code("The terminal law found no solution, and held its last plan.")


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
    steady_thrust: bool = False
    """Burn at a steady thrust until the analytic law's steady acceleration is within the engine's
    range. Without this, the thrust is steady only while that law asks for more than there is."""


class _ToGate(Law):
    def __init__(self, step: Step, gate: Gate, onboard: Onboard, **fields: Any) -> None:
        self._engine = engine = main_engine(onboard)
        aim = record(
            position=ZERO,
            velocity=ZERO,
            cubic=gate.mode == "cubic",
            curved=gate.curvature_correction,
            freeze_s=gate.freeze_s,
            retargeted=False,
            time_s=0.0,
            forward=ZERO,
            ground_speed=0.0,
            exhaust_speed=engine.exhaust_speed_m_s,
            least_n=engine.least_thrust_n,
            most_n=engine.thrust_n,
            steady=gate.steady_thrust and gate.curvature_correction,
            analytic_from_n=engine.least_thrust_n if gate.steady_thrust else 0.0,
            analytic_to_n=engine.thrust_n,
            most_delay_s=_HANDOVER_DELAY_S if gate.steady_thrust else math.inf,
        )
        plan = terminal.new_plan()
        super().__init__(step, onboard, aim=aim, plan=plan, analytic=plan, **fields)
        self._gate = gate
        self._approach: Array | None = None

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        gate, aim, up = self._gate, self.state.aim, np.array(terminal.UP)
        if self._approach is None:
            towards = progress.site_frame.state(estimate)[0] * (-1.0, -1.0, 0.0)
            self._approach = towards / (np.linalg.norm(towards) or 1.0)
        aim.position = up * gate.altitude_m - self._approach * gate.short_by_m
        aim.velocity = self._approach * gate.forward_speed_m_s - up * gate.descent_speed_m_s
        frame, spin = progress.site_frame, (0.0, 0.0, self.onboard.planet.rotation_rad_s)
        aim.ground_speed = self._approach @ frame.axes_fixed @ np.cross(spin, frame.origin_fixed)
        aim.forward, aim.retargeted = self._approach, True
        return None


class AwaitIgnition(_ToGate):
    """Coasts in the attitude for braking, until the thrust that braking needs is high enough."""

    class Params(Gate):
        thrust_share: Annotated[float, Field(gt=0, le=1)] = 0.9
        """Share of full thrust at which to ignite. The rest is kept for corrections."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        ignition_n = settings.thrust_share * main_engine(onboard).thrust_n
        super().__init__(_await_ignition, settings, onboard, ignition_n=ignition_n, needed_n=0.0)
        aim = self.state.aim
        aim.freeze_s, aim.analytic_from_n = -math.inf, 0.0
        # One law alone says when to ignite, however much it asks for.
        aim.analytic_to_n = 0.0 if aim.steady else math.inf
        aim.least_n, aim.most_n = _WAITING_SHARE * ignition_n, 10.0 * aim.most_n

    def conclude(self, estimate: Estimate, progress: Progress) -> Advice | None:
        engine, plan, needed = self._engine, self.state.plan, self.state.needed_n
        last = plain(terminal.final_thrust)(
            plan.acceleration, plan.time_to_go, estimate.mass_kg, engine.exhaust_speed_m_s
        )
        # Thrust rises a little in each cycle of waiting, so a share of 1 must still pass.
        if needed > 1.002 * (most := engine.thrust_n):
            reason = f"Braking needs {needed:,.0f} N, and the engine gives {most:,.0f} N."
            return Advice(abort=reason)
        if not self.state.aim.steady and last < engine.least_thrust_n:
            return Advice(f"Braking should end at {last:,.0f} N, below the engine's least thrust.")
        return None


@kernel
def _await_ignition(state: Record, bus: Record) -> int:
    if site_is_new(state, bus):
        return ATTEND
    if not _solve(state.plan, state.analytic, state.aim, bus):
        return NEXT
    demand = bus.demand
    _steer(state.plan, state.aim, bus, state.cycle_s)
    state.needed_n, demand.thrust_n = demand.thrust_n, 0.0
    demand.done = state.needed_n >= state.ignition_n
    return ATTEND if demand.done else NEXT


class Terminal(_ToGate):
    """Brakes to the gate, solving again each cycle."""

    class Params(Gate):
        cut_off: bool = False
        """Shut the engine at the gate, within the last cycle. Otherwise hand it on burning."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(_brake, settings, onboard, cut_off=settings.cut_off)


@kernel
def _brake(state: Record, bus: Record) -> int:
    if site_is_new(state, bus):
        return ATTEND
    demand = bus.demand
    if not _solve(state.plan, state.analytic, state.aim, bus):
        if state.plan.time_to_go < 0.0:
            demand.abort = _NO_SOLUTION
        else:
            demand.warning = _STALE
    _steer(state.plan, state.aim, bus, state.cycle_s)
    demand.done = demand.time_to_go_s <= state.cycle_s
    if demand.done and state.cut_off:
        demand.cutoff_s = demand.time_to_go_s
    return NEXT


@kernel
def _solve(plan: Record, analytic: Record, aim: Record, bus: Record) -> bool:
    """Bring the plan up to date. False if it is a stale one, rather than fresh or frozen."""
    if plan.time_to_go >= 0.0:
        terminal.hold(plan, bus.estimate.time_s - aim.time_s)
    aim.time_s = bus.estimate.time_s
    if 0.0 <= plan.time_to_go <= aim.freeze_s and not aim.retargeted:
        return True
    aim.retargeted = False
    frame = bus.progress.site_frame
    position, velocity = over_site(bus, frame)
    site_radius, target = norm(vec(frame.origin)), vec(aim.position)
    gate_radius, gravity = site_radius + target[2], frame.gm / site_radius**2
    from_centre, flat_velocity = add_scaled(position, terminal.UP, site_radius), velocity
    if aim.curved:
        position, flat_velocity, gravity = terminal.unroll(
            from_centre, velocity, frame.gm, gate_radius
        )
        target = (target[0], target[1], 0.0)
    to_go = sub(target, position)
    copy_record(analytic, plan)
    solved = terminal.solve(analytic, to_go, flat_velocity, vec(aim.velocity), gravity, aim.cubic)

    newtons = bus.estimate.mass_kg / norm(vec(bus.estimate.thrust_gain_body))  # for each m/s²
    if solved and aim.curved:
        first_n = newtons * norm(_command(analytic, True, 0.0, from_centre, velocity, gate_radius))
        W, T = analytic.acceleration, analytic.time_to_go
        last_n = terminal.final_thrust(W, T, newtons, aim.exhaust_speed)
        reach_n = aim.analytic_to_n * (_HANDOVER_SHARE if aim.steady else 1.0)
        slower = aim.steady and T - plan.time_to_go > aim.most_delay_s
        aim.steady = slower or first_n > reach_n or last_n < aim.analytic_from_n
    if aim.steady:
        burn = steady.Burn(
            frame.gm,
            gate_radius,
            aim.ground_speed,
            aim.exhaust_speed,
            _along_approach(aim, to_go),
            _along_approach(aim, flat_velocity),
            _along_approach(aim, vec(aim.velocity)),
        )
        if _solve_steady(plan, aim, burn, gravity, newtons):
            return True
    copy_record(plan, analytic)
    return solved


@kernel
def _along_approach(aim: Record, vector: Vec) -> Vec:
    forward = vec(aim.forward)
    return dot(vector, forward), dot(vector, cross(terminal.UP, forward)), vector[2]


@kernel
def _solve_steady(
    plan: Record, aim: Record, burn: steady.Burn, gravity: float, newtons: float
) -> bool:
    """Put the first moments of a burn at steady thrust into the analytic law's terms."""
    least, most = aim.least_n / newtons, aim.most_n / newtons
    W, T, _ = steady.solve(burn, plan.acceleration, plan.time_to_go, least, most)
    if math.isnan(T):
        return False
    speed, step = burn.velocity[0], 0.01 * T
    x, y, z = steady.motion(burn, W, T, 0.0, speed)[0]
    next_x, next_y, next_z = steady.motion(burn, W, T, step, speed + x * step)[0]
    z += gravity
    next_z += gravity - 2.0 * speed * x * step / (3.0 * burn.gate_radius)  # as `unroll` has it
    yaw = math.atan2(-y, -x)  # from straight back
    plan.time_to_go, plan.acceleration = T, norm((x, y, z))
    plan.yaw = math.atan2(-aim.forward[1], -aim.forward[0]) + yaw
    plan.pitch = math.atan2(z, math.hypot(x, y))
    plan.yaw_rate = (math.atan2(-next_y, -next_x) - yaw) / step
    plan.pitch_rate = (math.atan2(next_z, math.hypot(next_x, next_y)) - plan.pitch) / step
    return True


@kernel
def _steer(plan: Record, aim: Record, bus: Record, cycle_s: float) -> None:
    if plan.time_to_go <= 0.0:
        return
    frame, time = bus.progress.site_frame, bus.estimate.time_s
    position, velocity = over_site(bus, frame)
    site_radius = norm(vec(frame.origin))
    from_centre = add_scaled(position, terminal.UP, site_radius)
    target_radius = site_radius + aim.position[2]

    # The body rate is how the command turns along the plan over one cycle.
    now = _command(plan, aim.curved, 0.0, from_centre, velocity, target_radius)
    falling = scale(unit(from_centre), -frame.gm / norm(from_centre) ** 2)
    later = _command(
        plan,
        aim.curved,
        cycle_s,
        add_scaled(from_centre, velocity, cycle_s),
        add_scaled(velocity, add(now, falling), cycle_s),
        target_radius,
    )
    acceleration = add(site_to_inertial(frame, time, now), unplanned_acceleration(bus))
    jerk = site_to_inertial(frame, time, scale(sub(later, now), 1.0 / cycle_s))
    point_thrust(bus, acceleration, jerk)
    bus.demand.time_to_go_s = plan.time_to_go


@kernel
def _command(
    plan: Record, curved: bool, ahead: float, from_centre: Vec, velocity: Vec, target_radius: float
) -> Vec:
    planned = terminal.thrust_acceleration(plan, ahead)
    return terminal.roll_up(planned, from_centre, velocity, target_radius) if curved else planned
