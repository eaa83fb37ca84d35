"""Following a planned burn with proportional-derivative feedback and feed-forward."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.interfaces import Onboard
from lander_core.maths import quaternion
from lander_core.maths.vector import (
    UNIT_X,
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    dot,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.params import Params, Positive
from lander_core.signals import CYCLE_S, Demand, Estimate
from lander_guidance.engine import main_engine
from lander_guidance.steering import point_thrust

_DAMPING = 0.9
# The rows of a cycle's entry in the table.
_POSITION, _VELOCITY, _DIRECTION, _TURNING, _SPEEDING = range(5)


class Gains(Params):
    bandwidth_rad_s: Positive = 0.15
    """Natural frequency of the position loop. It must stay well below attitude control's."""
    max_correction_deg: Annotated[float, Field(gt=0, le=60)] = 15.0
    """Most that feedback turns the thrust from the plan's direction."""


class Tracking(Gains):
    tracking: Literal["open_loop", "feedback", "feed_forward"] = "feed_forward"
    """The plan alone; with feedback; or also cancelling the estimated engine and gravity errors."""
    throttle_reserve: Annotated[float, Field(ge=0, le=0.5)] = 0.04
    """The plan keeps this share away from each end of the throttle's range, for corrections."""


@dataclass(frozen=True)
class Plan:
    """Inertial rows, one for each cycle from `start_s` and one for the end of the last."""

    start_s: float
    positions: Array
    velocities: Array
    directions: Array  # of the thrust
    masses_kg: Array


def cycle_times(duration_s: float) -> Array:
    """The times of a plan's rows. The last reaches or passes the duration."""
    return np.arange(max(math.ceil(duration_s / CYCLE_S), 2) + 1, dtype=np.float64) * CYCLE_S


class Tracker:
    """Navigation's corrections to horizontal position move the plan along with them.

    They are news of where the ground is on the map, often hundreds of metres of it, and not of
    any motion over that ground. So the horizontal error is the integral of the velocity error.
    """

    def __init__(self, gains: Gains, onboard: Onboard, plan: Plan) -> None:
        mode = gains.tracking if isinstance(gains, Tracking) else "feed_forward"
        self._open_loop = mode == "open_loop"
        self._plan = plan
        self._state = record(
            bandwidth=0.0 if self._open_loop else gains.bandwidth_rad_s,
            max_correction=math.tan(math.radians(gains.max_correction_deg)),
            feed_forward=mode == "feed_forward",
            time=math.nan,
            position=ZERO,
            velocity=ZERO,
            shift=ZERO,
        )
        directions = plan.directions
        turning = np.gradient(directions, CYCLE_S, axis=0)
        speeding = np.diff(np.cross(directions, turning), axis=0) / CYCLE_S
        rows = [plan.positions[:-1], plan.velocities[:-1], directions[:-1], turning[:-1], speeding]
        self._table = np.stack(rows, axis=1)
        self._pushes: list[float] = _pushes(onboard, plan).tolist()

    def step(self, estimate: Estimate, previous: Demand) -> Demand:
        last = len(self._pushes) - 1
        row = min(round((estimate.time_s - self._plan.start_s) / CYCLE_S), last)
        demand = Demand(previous.q_inertial_body.copy())
        demand.time_to_go_s, demand.done = (last + 1 - row) * CYCLE_S, row == last
        demand.thrust_n = _track(
            self._state,
            self._table[row],
            self._pushes[row],
            estimate.time_s,
            estimate.position_inertial,
            estimate.velocity_inertial,
            estimate.gravity_anomaly_inertial,
            estimate.thrust_gain_body,
            float(self._plan.masses_kg[row]) if self._open_loop else estimate.mass_kg,
            demand.q_inertial_body,
            demand.rate_body,
            demand.angular_acceleration_body,
        )
        return demand


def _pushes(onboard: Onboard, plan: Plan) -> Array:
    """The acceleration to ask for in each cycle: the plan's mean over the time when it will act.

    Asking early by the engine's lag and the bus's delays puts each throttle step in its place.
    """
    vehicle = onboard.vehicle
    middles = 0.5 * (plan.positions[:-1] + plan.positions[1:])
    gravity = -onboard.planet.gm_m3_s2 * middles / np.linalg.norm(middles, axis=1)[:, None] ** 3
    means = np.linalg.norm(np.diff(plan.velocities, axis=0) / CYCLE_S - gravity, axis=1)
    lead = vehicle.measurement_delay_cycles + vehicle.command_delay_cycles
    cycles = np.arange(len(means))
    return np.asarray(
        np.interp(cycles + lead + main_engine(onboard).lag_s / CYCLE_S, cycles, means)
    )


def hover_plan(onboard: Onboard, estimate: Estimate, duration_s: float) -> Plan:
    """Stay over the same ground, at the same height."""
    times = cycle_times(duration_s)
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
def _follow_corrections(state: Record, time: float, position: Vec, velocity: Vec) -> Vec:
    """The sum of the horizontal steps in estimated position that velocity does not explain."""
    step = time - state.time
    if step > 0.0:
        expected = add_scaled(vec(state.position), add(vec(state.velocity), velocity), 0.5 * step)
        jump, up = sub(position, expected), unit(position)
        put(state.shift, add(vec(state.shift), add_scaled(jump, up, -dot(jump, up))))
    state.time = time
    put(state.position, position)
    put(state.velocity, velocity)
    return vec(state.shift)


@kernel
def _track(
    state: Record,
    planned: Array,
    push: float,
    time: float,
    position: Array,
    velocity: Array,
    anomaly: Array,
    gain_body: Array,
    mass: float,
    attitude: Array,
    rate_body: Array,
    speeding_body: Array,
) -> float:
    shift = _follow_corrections(state, time, vec(position), vec(velocity))
    goal, omega = vec(planned[_POSITION]), state.bandwidth
    # The vertical has turned since the shift was made; it must not change the planned height.
    error = sub(scale(unit(add(goal, shift)), norm(goal)), vec(position))
    slip = sub(vec(planned[_VELOCITY]), vec(velocity))
    correction = add_scaled(scale(error, omega * omega), slip, 2.0 * _DAMPING * omega)
    if state.feed_forward:
        correction = sub(correction, vec(anomaly))

    direction = vec(planned[_DIRECTION])
    extra = dot(correction, direction)
    across = add_scaled(correction, direction, -extra)
    # The engine cannot pull, and asking it to would turn the vehicle over.
    along = max(push + extra, 0.5 * push)
    if norm(across) > along * state.max_correction:
        across = scale(unit(across), along * state.max_correction)
    thrust = point_thrust(
        add_scaled(across, direction, along),
        scale(vec(planned[_TURNING]), along),
        vec(gain_body) if state.feed_forward else UNIT_X,
        mass,
        attitude,
        rate_body,
    )
    put(speeding_body, quaternion.rotate_back(quaternion.quat(attitude), vec(planned[_SPEEDING])))
    return thrust
