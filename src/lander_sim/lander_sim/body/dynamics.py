"""The rigid body in six degrees of freedom.

Pulses are much shorter than a step, so their thrust is never sampled. Each step instead uses
the load that is linear in time and has the same integral and first moment as the real one. That
delivers the exact impulse, and the exact displacement and rotation that follow from it.
"""

import math

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.interfaces import State
from lander_core.maths import quaternion
from lander_core.maths.quaternion import Quat, quat
from lander_core.maths.vector import (
    ZERO,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    invert_symmetric,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.planet import ground_velocity, point_mass_gravity
from lander_core.scenario import Scenario
from lander_core.signals import CYCLE_S
from lander_models.engines import present_thrust
from lander_models.load import Load
from lander_models.mass import centre_at, inertia_at, mass_model
from lander_sim.actuators import (
    actuators_busy,
    command_actuators,
    run_engine,
    run_thrusters,
)
from lander_sim.body.bending import bend, bending_fields

_MAX_COAST_STEP_S = 5.0
_MAX_TURN_A_STEP_RAD = 0.05
_MAX_BENDING_PHASE_RAD = 0.3  # a mode feels the shape of a pulse, not only its two moments

# Position, velocity, attitude, rate, mass, and the velocity gained from forces other than gravity.
Motion = tuple[Vec, Vec, Quat, Vec, float, Vec]


def body_state(scenario: Scenario, start: State) -> Record:
    air = scenario.vehicle.aerodynamics
    bank = math.radians(air.bank_deg) if air else 0.0
    return record(
        gm=scenario.planet.gm_m3_s2,
        rotation_rate=scenario.planet.rotation_rad_s,
        masses=mass_model(scenario.vehicle),
        centre_offset=scenario.errors.centre_of_mass_m,
        drag_factor=0.5 / air.ballistic_coefficient_kg_m2 if air else 0.0,
        lift_up=air.lift_to_drag * math.cos(bank) if air else 0.0,
        lift_left=air.lift_to_drag * math.sin(bank) if air else 0.0,
        # The environment, held over a cycle.
        modelled_anomaly=ZERO,
        density=0.0,
        position=start.position_inertial,
        velocity=start.velocity_inertial,
        attitude=start.q_inertial_body,
        rate=start.rate_body,
        mass=scenario.vehicle.mass_kg,
        thrust=0.0,
        leak=0.0,  # kg/s
        # Over the last interval, as an IMU would sense them.
        mean_rate=start.rate_body,
        specific_force=ZERO,
        **bending_fields(scenario.vehicle.bending),
    )


@kernel
def advance(
    body: Record, actuators: Record, command: Record, cycle: float, duration: float, noise: float
) -> None:
    """Fly the first `duration` seconds of a cycle under this command."""
    command_actuators(actuators, command, cycle, noise)
    start_attitude, start_deflection = quat(body.attitude), vec(body.deflection)
    motion = (
        vec(body.position),
        vec(body.velocity),
        start_attitude,
        vec(body.rate),
        body.mass,
        ZERO,
    )
    left = duration
    while left > 0.0:
        longest = min(CYCLE_S, _MAX_BENDING_PHASE_RAD / max(body.bending_frequency, 1e-9))
        if left > longest and not actuators_busy(actuators):
            turning = _MAX_TURN_A_STEP_RAD / max(norm(motion[3]), 1e-9)
            longest = max(CYCLE_S, min(_MAX_COAST_STEP_S, turning))
        step = left / max(math.ceil(left / longest - 1e-9), 1)
        motion = _step(body, actuators, motion, step)
        left = left - step if left - step > 1e-12 else 0.0
    position, velocity, attitude, rate, body.mass, gained = motion
    put(body.position, position)
    put(body.velocity, velocity)
    put(body.attitude, attitude)
    put(body.rate, rate)
    # An IMU compensates coning and sculling itself, so it reports the net turn and gain.
    turn = quaternion.to_rotation_vector(
        quaternion.multiply(quaternion.conjugate(start_attitude), attitude)
    )
    halfway = quaternion.multiply(start_attitude, quaternion.from_rotation_vector(scale(turn, 0.5)))
    sensed_turn = add(turn, sub(vec(body.deflection), start_deflection))
    put(body.mean_rate, scale(sensed_turn, 1.0 / duration))
    put(body.specific_force, scale(quaternion.rotate_back(halfway, gained), 1.0 / duration))
    body.thrust = present_thrust(actuators.engines)


@kernel
def _step(body: Record, actuators: Record, motion: Motion, step: float) -> Motion:
    """One classical Runge-Kutta step."""
    pulses, pulses_moment = run_thrusters(actuators, step)
    engine, engine_moment = run_engine(actuators, step)
    if body.bending_frequency > 0.0:
        mass = motion[4]
        centre = add(centre_at(body.masses, mass), vec(body.centre_offset))
        inverse = invert_symmetric(inertia_at(body.masses, mass))
        early, late = _linear_ends(pulses, pulses_moment, step)
        bend(
            body,
            apply(inverse, sub(early[1], cross(centre, early[0]))),
            apply(inverse, sub(late[1], cross(centre, late[0]))),
            step,
        )
    first, last = _linear_ends(
        _mix(pulses, 1.0, engine, 1.0), _mix(pulses_moment, 1.0, engine_moment, 1.0), step
    )
    result, trial = motion, motion
    for at, weight, then in (
        (0.0, 1 / 6, 0.5),
        (0.5, 1 / 3, 0.5),
        (0.5, 1 / 3, 1.0),
        (1.0, 1 / 6, 0.0),
    ):
        slope = _derivative(body, trial, _mix(first, 1.0 - at, last, at))
        result = _moved(result, slope, weight * step)
        trial = _moved(motion, slope, then * step)
    position, velocity, attitude, rate, mass, gained = result
    return position, velocity, quaternion.normalise(attitude), rate, mass, gained


@kernel
def _mix(a: Load, a_share: float, b: Load, b_share: float) -> Load:
    return (
        add_scaled(scale(a[0], a_share), b[0], b_share),
        add_scaled(scale(a[1], a_share), b[1], b_share),
        a[2] * a_share + b[2] * b_share,
    )


@kernel
def _linear_ends(integral: Load, moment: Load, step: float) -> tuple[Load, Load]:
    """The start and end of the linear load that has this integral and moment."""
    return (
        _mix(integral, 4.0 / step, moment, -6.0 / (step * step)),
        _mix(integral, -2.0 / step, moment, 6.0 / (step * step)),
    )


@kernel
def _derivative(body: Record, motion: Motion, load: Load) -> Motion:
    position, velocity, attitude, rate, mass, _ = motion
    force, torque_about_origin, flow = load
    specific_force = scale(quaternion.rotate(quaternion.normalise(attitude), force), 1.0 / mass)
    if body.density > 0.0:
        specific_force = add(specific_force, _aerodynamic(body, position, velocity))
    gravity = add(point_mass_gravity(body.gm, position), vec(body.modelled_anomaly))
    # The exhaust carries its own angular momentum away, so the shrinking inertia adds no term.
    inertia = inertia_at(body.masses, mass)
    centre = add(centre_at(body.masses, mass), vec(body.centre_offset))
    torque = sub(torque_about_origin, cross(centre, force))
    gyroscopic = cross(rate, apply(inertia, rate))
    return (
        velocity,
        add(gravity, specific_force),
        quaternion.multiply(attitude, (0.0, 0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2])),
        apply(invert_symmetric(inertia), sub(torque, gyroscopic)),
        -flow - body.leak,
        specific_force,
    )


@kernel
def _aerodynamic(body: Record, position: Vec, velocity: Vec) -> Vec:
    """Acceleration from drag and lift, in air that turns with the planet."""
    airspeed = ground_velocity(body.rotation_rate, position, velocity)
    forward, speed = unit(airspeed), norm(airspeed)
    left = unit(cross(position, forward))
    lift = add_scaled(scale(cross(forward, left), body.lift_up), left, body.lift_left)
    return scale(sub(lift, forward), body.drag_factor * body.density * speed * speed)


@kernel
def _moved(motion: Motion, slope: Motion, time: float) -> Motion:
    q, dq = motion[2], slope[2]
    return (
        add_scaled(motion[0], slope[0], time),
        add_scaled(motion[1], slope[1], time),
        (q[0] + dq[0] * time, q[1] + dq[1] * time, q[2] + dq[2] * time, q[3] + dq[3] * time),
        add_scaled(motion[3], slope[3], time),
        motion[4] + slope[4] * time,
        add_scaled(motion[5], slope[5], time),
    )
