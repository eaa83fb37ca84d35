"""The true engine and thrusters: from a command to the force and torque over a step."""

import math

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.streams import stream
from lander_core.maths.vector import ZERO, Vec, add_scaled, cross, scale, vec
from lander_core.scenario import Scenario
from lander_core.vehicle import MAX_THRUSTERS
from lander_models.pulse import SETTLED_S, engine_integrals, pulse_constants, pulse_integrals

OBEYS, STUCK_ON, SHUT = 0, 1, 2  # what a valve does with its commands
_LONG_AGO_S = -1e3

# Over a step, the integral of a load and its first moment in time about the step's start:
# force, torque about the body origin, and propellant flow.
Load = tuple[Vec, Vec, float]


def actuator_state(scenario: Scenario, seed: int) -> Record:
    """Valve times count from the start of the current step."""
    thrusters, engine, errors = scenario.vehicle.thrusters, scenario.vehicle.engine, scenario.errors
    count = len(thrusters.layout)
    strength = 1.0 + errors.thruster_scale_sigma * stream(seed, "thruster scale").normal(size=count)
    tilts = stream(seed, "thruster mounting").normal(size=(count, 3))
    directions = thrusters.directions()
    directions += np.cross(tilts * math.radians(errors.thruster_mounting_sigma_deg), directions)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    thrust = np.maximum(strength, 0.0) * thrusters.thrusts()
    force = directions * thrust[:, None]
    axis = np.array([1.0, *np.tan(np.radians(errors.thrust_misalignment_deg))])
    rise, decay = pulse_constants(thrusters)
    spare = MAX_THRUSTERS - count
    return record(
        count=count,
        force=np.pad(force, ((0, spare), (0, 0))),
        torque=np.pad(np.cross(thrusters.positions(), force), ((0, spare), (0, 0))),
        flow=np.pad(thrust / thrusters.exhaust_speeds(), (0, spare)),
        rise=rise,
        decay=decay,
        mode=np.full(MAX_THRUSTERS, OBEYS),
        opened=np.full(MAX_THRUSTERS, _LONG_AGO_S),
        closed=np.full(MAX_THRUSTERS, _LONG_AGO_S),
        earlier_opened=np.full(MAX_THRUSTERS, _LONG_AGO_S),  # the pulse before, for its tail
        earlier_closed=np.full(MAX_THRUSTERS, _LONG_AGO_S),
        engine_thrust=engine.thrust_n * (1.0 + errors.thrust_scale) if engine else 0.0,
        engine_exhaust_speed=engine.exhaust_speed_m_s if engine else 1.0,
        engine_lag=engine.lag_s if engine else 0.0,
        engine_min_throttle=engine.min_throttle if engine else 0.0,
        engine_axis=axis / np.linalg.norm(axis),
        engine_position=engine.position_m if engine else ZERO,
        engine_noise=errors.thrust_noise_sigma,
        engine_gain=1.0,  # this cycle's noise
        engine_level=0.0,  # share of full thrust
        engine_target=0.0,
        engine_cutoff=0.0,
    )


@kernel
def command_actuators(
    state: Record,
    throttle: float,
    cutoff: float,
    on_times_ms: NDArray[np.int64],
    cycle: float,
    noise: float,
) -> None:
    state.engine_target = (
        min(max(throttle, state.engine_min_throttle), 1.0) if throttle > 0.0 else 0.0
    )
    state.engine_cutoff = cutoff
    state.engine_gain = max(1.0 + state.engine_noise * noise, 0.0)
    for n in range(state.count):
        on_time = min(1e-3 * on_times_ms[n], cycle)
        if state.mode[n] != OBEYS:
            on_time = cycle if state.mode[n] == STUCK_ON else 0.0
        if on_time > 0.0:
            if state.closed[n] < -1e-9:  # otherwise the valve is still open, and stays so
                state.earlier_opened[n], state.earlier_closed[n] = state.opened[n], state.closed[n]
                state.opened[n] = 0.0
            state.closed[n] = on_time


@kernel
def actuators_busy(state: Record) -> bool:
    if state.engine_level > 0.0 or (state.engine_target > 0.0 and state.engine_cutoff > 0.0):
        return True
    for n in range(state.count):  # noqa: SIM110 (kernels have no generators)
        if state.closed[n] > -SETTLED_S:
            return True
    return False


@kernel
def run_thrusters(state: Record, step: float) -> tuple[Load, Load]:
    """Advance the valves by `step`; return the integral and the moment of their load."""
    force, torque, flow = ZERO, ZERO, 0.0
    force_moment, torque_moment, flow_moment = ZERO, ZERO, 0.0
    for n in range(state.count):
        if state.closed[n] <= -SETTLED_S:
            continue
        area, moment = pulse_integrals(
            state.rise, state.decay, state.opened[n], state.closed[n], step
        )
        tail_area, tail_moment = pulse_integrals(
            state.rise, state.decay, state.earlier_opened[n], state.earlier_closed[n], step
        )
        area, moment = area + tail_area, moment + tail_moment
        full_force = (state.force[n, 0], state.force[n, 1], state.force[n, 2])
        full_torque = (state.torque[n, 0], state.torque[n, 1], state.torque[n, 2])
        force = add_scaled(force, full_force, area)
        torque = add_scaled(torque, full_torque, area)
        flow += state.flow[n] * area
        force_moment = add_scaled(force_moment, full_force, moment)
        torque_moment = add_scaled(torque_moment, full_torque, moment)
        flow_moment += state.flow[n] * moment
        state.opened[n] -= step
        state.closed[n] -= step
        state.earlier_opened[n] -= step
        state.earlier_closed[n] -= step
    return (force, torque, flow), (force_moment, torque_moment, flow_moment)


@kernel
def run_engine(state: Record, step: float) -> tuple[Load, Load]:
    """Advance the engine by `step`; return the integral and the moment of its load."""
    area, moment, state.engine_level = engine_integrals(
        state.engine_level, state.engine_target, state.engine_lag, state.engine_cutoff, step
    )
    state.engine_cutoff -= step
    thrust = state.engine_thrust * state.engine_gain
    force = scale(vec(state.engine_axis), thrust)
    torque = cross(vec(state.engine_position), force)
    flow = thrust / state.engine_exhaust_speed
    return (
        (scale(force, area), scale(torque, area), flow * area),
        (scale(force, moment), scale(torque, moment), flow * moment),
    )
