"""Following a planned burn with proportional-derivative feedback and feed-forward."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from lander_core.compiled.kernel import layout
from lander_core.compiled.layouts import NUMBER, VECTOR
from lander_core.compiled.stage import Step
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.params import AUTO, Params, Positive
from lander_core.signals import Estimate
from lander_core.stages import (
    ATTEND,
    NEXT,
    UNIT_X,
    ZERO,
    Record,
    Vec,
    add,
    add_scaled,
    copy_record,
    dot,
    kernel,
    norm,
    put,
    quat,
    record,
    reference,
    referred,
    rotate_back,
    scale,
    sub,
    unit,
    vec,
)
from lander_guidance.engine import main_engine
from lander_guidance.law import Law, unplanned
from lander_guidance.steering import point_engine

_DAMPING = 0.9
_ROW = layout(
    position=VECTOR,
    velocity=VECTOR,
    direction=VECTOR,  # of the thrust
    turning=VECTOR,  # that direction's rate of change
    speeding=VECTOR,  # its angular acceleration
    push=NUMBER,  # the thrust acceleration to ask for
    mass_kg=NUMBER,
)


class Gains(Params):
    bandwidth_rad_s: Annotated[Positive, AUTO] = 0.15
    """Natural frequency of the position loop. It must stay well below attitude control's."""
    max_correction_deg: Annotated[float, Field(gt=0, le=60)] = 15.0
    """Most that feedback turns the thrust from the plan's direction."""


class Tracking(Gains):
    tracking: Literal["open_loop", "feedback", "feed_forward"] = "feed_forward"
    """The plan alone; with feedback; or also cancelling the estimated engine and gravity errors."""
    throttle_reserve: Annotated[float, Field(ge=0, le=0.5), AUTO] = 0.04
    """The plan keeps this share away from each end of the throttle's range, for corrections."""


@dataclass(frozen=True)
class Plan:
    """Inertial rows, one for each cycle from `start_s` and one for the end of the last."""

    start_s: float
    positions: Array
    velocities: Array
    directions: Array  # of the thrust
    masses_kg: Array


def cycle_times(onboard: Onboard, duration_s: float) -> Array:
    """The times of a plan's rows. The last reaches or passes the duration."""
    cycle_s = onboard.vehicle.cycle_s
    return np.arange(max(math.ceil(duration_s / cycle_s), 2) + 1, dtype=np.float64) * cycle_s


class Tracker(Law):
    """A law whose planner hands a `Plan` to `adopt`, and whose step calls `track`.

    Navigation's corrections to horizontal position move the plan along with them. They are news
    of where the ground is on the map, often hundreds of metres of it, and not of any motion over
    that ground. So the horizontal error is the integral of the velocity error.
    """

    def __init__(self, step: Step, gains: Gains, onboard: Onboard, **fields: Any) -> None:
        mode = gains.tracking if isinstance(gains, Tracking) else "feed_forward"
        tracker = record(
            open_loop=mode == "open_loop",
            feed_forward=mode == "feed_forward",
            bandwidth=0.0 if mode == "open_loop" else gains.bandwidth_rad_s,
            max_correction=math.tan(math.radians(gains.max_correction_deg)),
            cycle_s=onboard.vehicle.cycle_s,
            thrust_n=main_engine(onboard).thrust_n,
            rows=reference(np.zeros(0, _ROW)),
            start_s=0.0,
            time_s=math.nan,
            position=ZERO,
            velocity=ZERO,
            shift=ZERO,
        )
        super().__init__(step, onboard, tracker=tracker, **fields)

    def adopt(self, plan: Plan) -> None:
        tracker, cycle_s = self.state.tracker, self.onboard.vehicle.cycle_s
        turning = np.gradient(plan.directions, cycle_s, axis=0)
        self._rows = rows = np.zeros(len(turning) - 1, _ROW)
        rows["position"], rows["velocity"] = plan.positions[:-1], plan.velocities[:-1]
        rows["direction"], rows["turning"] = plan.directions[:-1], turning[:-1]
        rows["speeding"] = np.diff(np.cross(plan.directions, turning), axis=0) / cycle_s
        rows["push"], rows["mass_kg"] = _pushes(self.onboard, plan), plan.masses_kg[:-1]
        copy_record(tracker.rows, reference(rows))
        tracker.start_s, tracker.time_s, tracker.shift = plan.start_s, math.nan, ZERO


def _pushes(onboard: Onboard, plan: Plan) -> Array:
    """The acceleration to ask for in each cycle: the plan's mean over the time when it will act.

    Asking early by the engine's lag and the bus's delays puts each throttle step in its place.
    """
    vehicle = onboard.vehicle
    middles = 0.5 * (plan.positions[:-1] + plan.positions[1:])
    gravity = -onboard.planet.gm_m3_s2 * middles / np.linalg.norm(middles, axis=1)[:, None] ** 3
    means = np.linalg.norm(np.diff(plan.velocities, axis=0) / vehicle.cycle_s - gravity, axis=1)
    lead = vehicle.measurement_delay_cycles + vehicle.command_delay_cycles
    cycles = np.arange(len(means))
    return np.asarray(
        np.interp(cycles + lead + main_engine(onboard).lag_s / vehicle.cycle_s, cycles, means)
    )


def hover_plan(onboard: Onboard, estimate: Estimate, duration_s: float) -> Plan:
    """Stay over the same ground, at the same height."""
    times = cycle_times(onboard, duration_s)
    positions = turn_with_planet(
        onboard, np.tile(estimate.position_inertial, (len(times), 1)), times
    )
    velocities = np.cross([0.0, 0.0, onboard.planet.rotation_rad_s], positions)
    ups = positions / np.linalg.norm(estimate.position_inertial)
    return Plan(estimate.time_s, positions, velocities, ups, np.full(len(times), estimate.mass_kg))


def turn_with_planet(onboard: Onboard, vectors: Array, times_s: Array) -> Array:
    """Each row, carried round by the planet for its own time."""
    turned = (vectors[:, 0] + 1j * vectors[:, 1]) * np.exp(
        1j * onboard.planet.rotation_rad_s * times_s
    )
    return np.column_stack([turned.real, turned.imag, vectors[:, 2]])


@kernel
def plan_once_and_track(state: Record, bus: Record) -> int:
    """The step of a law that needs no more than one plan."""
    if unplanned(state):
        return ATTEND
    track(state.tracker, bus)
    return NEXT


@kernel
def cycles_left(tracker: Record, time: float) -> int:
    """Of the plan, this one included."""
    return int(max(tracker.rows.rows - round((time - tracker.start_s) / tracker.cycle_s), 1))


@kernel
def track(tracker: Record, bus: Record) -> None:
    estimate, demand = bus.estimate, bus.demand
    left = cycles_left(tracker, estimate.time_s)
    planned = referred(tracker.rows)[tracker.rows.rows - left]
    demand.time_to_go_s, demand.done = left * tracker.cycle_s, left == 1

    position, velocity = vec(bus.progress.position_inertial), vec(estimate.velocity_inertial)
    shift = _follow_corrections(tracker, estimate.time_s, position, velocity)
    goal, omega = vec(planned.position), tracker.bandwidth
    # The vertical has turned since the shift was made; it must not change the planned height.
    error = sub(scale(unit(add(goal, shift)), norm(goal)), position)
    slip = sub(vec(planned.velocity), velocity)
    if tracker.feed_forward:
        # An altimeter that comes into range can move the height by a kilometre. Close the gap no
        # faster than the thrust to spare can stop, in the distance and in the time that are left.
        most = tracker.thrust_n * norm(vec(estimate.thrust_gain_body)) / estimate.mass_kg
        spare = max(0.5 * (most - planned.push), 0.01 * planned.push)
        closing = min(math.sqrt(2.0 * spare * norm(error)), spare * demand.time_to_go_s)
        if norm(error) * omega > 2.0 * _DAMPING * closing:
            error = scale(unit(error), 2.0 * _DAMPING * closing / omega)
    correction = add_scaled(scale(error, omega * omega), slip, 2.0 * _DAMPING * omega)
    if tracker.feed_forward:
        correction = sub(correction, vec(estimate.gravity_anomaly_inertial))

    direction = vec(planned.direction)
    extra = dot(correction, direction)
    across = add_scaled(correction, direction, -extra)
    # The engine cannot pull, and asking it to would turn the vehicle over.
    along = max(planned.push + extra, 0.5 * planned.push)
    if norm(across) > along * tracker.max_correction:
        across = scale(unit(across), along * tracker.max_correction)
    point_engine(
        bus,
        add_scaled(across, direction, along),
        scale(vec(planned.turning), along),
        vec(estimate.thrust_gain_body) if tracker.feed_forward else UNIT_X,
        planned.mass_kg if tracker.open_loop else estimate.mass_kg,
    )
    speeding_body = rotate_back(quat(demand.q_inertial_body), vec(planned.speeding))
    put(demand.angular_acceleration_body, speeding_body)


@kernel
def _follow_corrections(tracker: Record, time: float, position: Vec, velocity: Vec) -> Vec:
    """The sum of the horizontal steps in estimated position that velocity does not explain."""
    step = time - tracker.time_s
    if step > 0.0:
        moved = scale(add(vec(tracker.velocity), velocity), 0.5 * step)
        jump, up = sub(position, add(vec(tracker.position), moved)), unit(position)
        put(tracker.shift, add(vec(tracker.shift), add_scaled(jump, up, -dot(jump, up))))
    tracker.time_s = time
    put(tracker.position, position)
    put(tracker.velocity, velocity)
    return vec(tracker.shift)
