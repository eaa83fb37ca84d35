"""What the commands should have done to the nominal vehicle: its push and its mass.

Comparing that push with the accelerometers shows their bias in a coast, and the engine's
misalignment and scale error in a burn.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import ZERO, Array, Vec, add_scaled, put, scale, vec
from lander_core.signals import CYCLE_S
from lander_core.vehicle import MAX_THRUSTERS, Vehicle
from lander_models.pulse import engine_integrals, pulse_constants, pulse_integrals
from lander_nav.kalman import apply_correction, doubt, update
from lander_nav.state import ACCELEROMETER_BIAS, MISALIGNMENT, THRUST_SCALE

_CYCLE_MS = round(CYCLE_S * 1000)
# The pulses that trim the engine rock the vehicle within each cycle, which looks like a slight
# further misalignment.
_MISALIGNMENT_WALK_RAD_SQRT_S = 5e-6


def propulsion_state(vehicle: Vehicle, checked: bool) -> Record:
    engine, thrusters = vehicle.engine, vehicle.thrusters
    rise, decay = pulse_constants(thrusters)
    # Thrust-time of each whole-millisecond pulse: within its own cycle, and in all.
    on_times = np.arange(_CYCLE_MS + 1) / 1000.0
    within = [pulse_integrals(rise, decay, 0.0, on_time, CYCLE_S)[0] for on_time in on_times]
    whole = [pulse_integrals(rise, decay, 0.0, on_time, 1.0)[0] for on_time in on_times]
    spare = MAX_THRUSTERS - len(thrusters.layout)
    return record(
        checked=checked,  # against the accelerometers
        within=within,
        whole=whole,
        force=np.pad(thrusters.forces(), ((0, spare), (0, 0))),
        thruster_thrust=np.pad(thrusters.thrusts(), (0, spare)),
        thruster_flow=np.pad(thrusters.thrusts() / thrusters.exhaust_speeds(), (0, spare)),
        last_on_times_ms=np.zeros(MAX_THRUSTERS, dtype=np.int64),
        engine_thrust=engine.thrust_n if engine else 0.0,
        engine_exhaust_speed=engine.exhaust_speed_m_s if engine else 1.0,
        engine_lag=engine.lag_s if engine else 0.0,
        engine_level=0.0,
        mass_but_for_engine=vehicle.mass_kg,  # less what thrusters and releases have taken
        engine_burnt=0.0,  # at nominal thrust
        # Means over the last interval, in newtons.
        engine_force=0.0,
        thruster_force=ZERO,
        thruster_effort=0.0,
    )


@kernel
def follow_command(
    model: Record, throttle: float, cutoff: float, on_times_ms: NDArray[np.int64], step: float
) -> None:
    burn, _, model.engine_level = engine_integrals(
        model.engine_level, throttle, model.engine_lag, cutoff, step
    )
    model.engine_force = model.engine_thrust * burn / step
    model.engine_burnt += model.engine_thrust * burn / model.engine_exhaust_speed
    impulse, total, burnt = ZERO, 0.0, 0.0
    long_cycle = step > 1.5 * CYCLE_S
    for n in range(len(on_times_ms)):
        now, last = min(max(on_times_ms[n], 0), _CYCLE_MS), model.last_on_times_ms[n]
        if now == 0 and last == 0:
            continue
        time = model.whole[now] if long_cycle else model.within[now]
        if last == _CYCLE_MS and now > 0:  # the valve stayed open, so nothing is lost to its rise
            time += CYCLE_S - model.within[_CYCLE_MS]
        else:
            time += model.whole[last] - model.within[last]
        impulse = add_scaled(
            impulse, (model.force[n, 0], model.force[n, 1], model.force[n, 2]), time
        )
        total += model.thruster_thrust[n] * time
        burnt += model.thruster_flow[n] * time
        model.last_on_times_ms[n] = 0 if long_cycle else now
    put(model.thruster_force, scale(impulse, 1.0 / step))
    model.thruster_effort = total / step
    model.mass_but_for_engine -= burnt


@kernel
def estimated_mass(state: Record, model: Record) -> float:
    return float(model.mass_but_for_engine - (1.0 + state.thrust_scale) * model.engine_burnt)


@kernel
def thrust_gain(state: Record) -> Vec:
    axis = (1.0, state.misalignment[0], state.misalignment[1])
    return scale(axis, (1.0 + state.thrust_scale) / math.sqrt(1.0 + axis[1] ** 2 + axis[2] ** 2))


@kernel
def expected_force(state: Record, model: Record, step: float) -> tuple[Vec, float]:
    """Mean specific force over the last interval, and the mass at its middle."""
    mass = (
        estimated_mass(state, model) + 0.5 * step * model.engine_force / model.engine_exhaust_speed
    )
    force = add_scaled(vec(model.thruster_force), thrust_gain(state), model.engine_force)
    return scale(force, 1.0 / mass), mass


@kernel
def fuse_thrust(state: Record, model: Record, force_body: Array, step: float) -> None:
    """A refused axis is no sensor's fault: a failed thruster looks the same."""
    expected, mass = expected_force(state, model, step)
    push = model.engine_force / mass
    if push > 1e-3:
        doubt(state, MISALIGNMENT, 2, _MISALIGNMENT_WALK_RAD_SQRT_S * math.sqrt(step))
    variance = (
        state.accelerometer_noise**2 / step
        + (state.thruster_sigma * model.thruster_effort / mass) ** 2
    )
    for axis in range(3):
        state.jacobian[ACCELEROMETER_BIAS + axis] = 1.0
        if axis == 0:
            # A stronger engine has also burnt more, which leaves less mass to push.
            state.jacobian[THRUST_SCALE] = push + expected[0] * model.engine_burnt / mass
        else:
            state.jacobian[MISALIGNMENT + axis - 1] = push * (1.0 + state.thrust_scale)
            state.jacobian[THRUST_SCALE] = push * state.misalignment[axis - 1] + (
                expected[axis] * model.engine_burnt / mass
            )
        # Across the axis, thrust noise shows only through the misalignment, about a hundredth.
        noise = state.thrust_noise * push * (1.0 if axis == 0 else 0.01)
        update(state, force_body[axis] - expected[axis], variance + noise * noise)
    apply_correction(state)
