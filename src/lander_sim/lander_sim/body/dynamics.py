"""The body's motion in six degrees of freedom.

Pulses are much shorter than a step, so their thrust is never sampled. Each step instead uses
the load that is linear in time and has the same integral and first moment as the real one. That
delivers the exact impulse, and the exact displacement and rotation that follow from it.
"""

import math
from typing import NamedTuple

from lander_core.compiled.address import call
from lander_core.compiled.kernel import Record, kernel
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
    mat,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.planet import ground_velocity, point_mass_gravity
from lander_models.engines import present_thrust, run_engines
from lander_models.load import NO_LOAD, Load, add_load
from lander_models.mass import centre_at, inertia_at
from lander_models.valves import run_valves
from lander_sim.actuators import actuators_busy, command_actuators
from lander_sim.body.bending import bend

_MAX_THRUST_STEP_S = 0.2
_MAX_COAST_STEP_S = 5.0
_MAX_TURN_A_STEP_RAD = 0.05
_MAX_BENDING_PHASE_RAD = 0.3  # a mode feels the shape of a pulse, not only its two moments
_FASTEST_FOLLOWED_RAD_S = 500.0

# Classical Runge-Kutta: where in the step each slope is taken, its weight, and where the next is.
_EVALUATIONS = ((0.0, 1 / 6, 0.5), (0.5, 1 / 3, 0.5), (0.5, 1 / 3, 1.0), (1.0, 1 / 6, 0.0))


class Motion(NamedTuple):
    """What a step integrates, or its rate of change."""

    position: Vec
    velocity: Vec
    attitude: Quat
    rate: Vec
    mass: float
    gained: Vec  # velocity, from forces other than gravity


@kernel
def advance(
    body: Record, actuators: Record, command: Record, cycle: float, duration: float, noise: float
) -> float:
    """Fly the first `duration` seconds of a cycle. Returns less if the legs end the flight."""
    command_actuators(actuators, command, cycle, noise)
    start_attitude, start_deflection = quat(body.attitude), vec(body.deflection)
    left, gained = duration, ZERO
    while left > 0.0 and not body.ground.flight_over:
        body.step = even_step(left, _longest_step(body, actuators, left))
        if body.legs:
            call(body.legs, body)  # they may shorten the step
        gained = add(gained, _step(body, actuators))
        left = left - body.step if left - body.step > 1e-12 else 0.0
    # An IMU compensates coning and sculling itself, so it reports the net turn and gain.
    turn = quaternion.to_rotation_vector(
        quaternion.multiply(quaternion.conjugate(start_attitude), quat(body.attitude))
    )
    halfway = quaternion.multiply(start_attitude, quaternion.from_rotation_vector(scale(turn, 0.5)))
    sensed_turn, flown = add(turn, sub(vec(body.deflection), start_deflection)), duration - left
    put(body.mean_rate, scale(sensed_turn, 1.0 / flown))
    put(body.specific_force, scale(quaternion.rotate_back(halfway, gained), 1.0 / flown))
    body.thrust = present_thrust(actuators.engines)
    return flown


@kernel
def even_step(span: float, longest: float) -> float:
    return span / max(math.ceil(span / longest - 1e-9), 1)


@kernel
def _longest_step(body: Record, actuators: Record, left: float) -> float:
    turning = _MAX_TURN_A_STEP_RAD / min(max(norm(vec(body.rate)), 1e-9), _FASTEST_FOLLOWED_RAD_S)
    bending = _MAX_BENDING_PHASE_RAD / max(body.bending_frequency, 1e-9)
    longest = min(_MAX_THRUST_STEP_S, turning, bending, body.slosh.longest_step)
    if left > longest and not (body.slosh.moving or actuators_busy(actuators)):
        return min(_MAX_COAST_STEP_S, turning)
    return float(longest)


@kernel
def centre_of(body: Record, mass: float) -> Vec:
    """The true centre of mass, in body axes."""
    return add(centre_at(body.masses, mass), vec(body.centre_offset))


@kernel
def _step(body: Record, actuators: Record) -> Vec:
    """One Runge-Kutta step. Returns the velocity gained from forces other than gravity."""
    step, centre = body.step, centre_of(body, body.mass)
    pulses, pulses_moment = run_valves(actuators.valves, step)
    engine, engine_moment = run_engines(actuators.engines, step)
    if body.bending_frequency > 0.0:
        inverse = invert_symmetric(inertia_at(body.masses, body.mass))
        early, late = _linear_ends(pulses, pulses_moment, step)
        bend(
            body, apply(inverse, _about(centre, early)), apply(inverse, _about(centre, late)), step
        )
    first, last = _linear_ends(
        add_load(pulses, engine, 1.0), add_load(pulses_moment, engine_moment, 1.0), step
    )
    slow_force, slow_torque = _jet_damping(body, actuators.engines, centre)
    force = add(slow_force, vec(body.ground.force))
    torque = add(add(slow_torque, vec(body.ground.torque)), cross(centre, force))
    held, ramp = add_load(first, (force, torque, body.leak), 1.0), add_load(last, first, -1.0)

    start = Motion(
        vec(body.position), vec(body.velocity), quat(body.attitude), vec(body.rate), body.mass, ZERO
    )
    end, trial = start, start
    for at, weight, then in _EVALUATIONS:
        body.trial.first, body.trial.weight, body.trial.then = at == 0.0, weight, then
        slope = _slope(body, trial, add_load(held, ramp, at))
        end, trial = _moved(end, slope, weight * step), _moved(start, slope, then * step)

    # The centre of mass also creeps through the hull as the tanks drain.
    creep = quaternion.rotate(end.attitude, sub(centre_of(body, end.mass), centre))
    put(body.position, add(end.position, creep))
    put(body.velocity, end.velocity)
    put(body.attitude, quaternion.normalise(end.attitude))
    put(body.rate, end.rate)
    body.mass, body.time = end.mass, body.time + step
    return end.gained


@kernel
def _linear_ends(integral: Load, moment: Load, step: float) -> tuple[Load, Load]:
    """The start and end of the linear load that has this integral and moment."""
    mean, late = add_load(NO_LOAD, integral, 1.0 / step), add_load(NO_LOAD, moment, 1.0 / step**2)
    half_rise = add_load(add_load(NO_LOAD, late, 6.0), mean, -3.0)
    return add_load(mean, half_rise, -1.0), add_load(mean, half_rise, 1.0)


@kernel
def _about(centre: Vec, load: Load) -> Vec:
    force, torque_about_origin, _ = load
    return sub(torque_about_origin, cross(centre, force))


@kernel
def _jet_damping(body: Record, engines: Record, centre: Vec) -> tuple[Vec, Vec]:
    """The force and torque that it takes to carry propellant to nozzles that turn with the body.

    For a flow q to a nozzle at r from the centre of mass c, they are −2 q ω × r − m ω × c' and
    −q r × (ω × r) − I' ω. Both are slow and small, and are held over a step.
    """
    rate, force, torque = vec(body.rate), ZERO, ZERO
    shed = apply(mat(body.masses.inertia_per_kg), rate)
    shifted = scale(cross(rate, vec(body.masses.centre_per_kg)), body.mass)
    for n in range(engines.count):
        flow, arm = engines.each[n].flow, sub(vec(engines.each[n].position), centre)
        swept = cross(rate, arm)
        force = add_scaled(force, add_scaled(shifted, swept, -2.0), flow)
        torque = add_scaled(torque, sub(shed, cross(arm, swept)), flow)
    return force, torque


@kernel
def _slope(body: Record, motion: Motion, load: Load) -> Motion:
    (force, _, flow), rate, mass = load, motion.rate, motion.mass
    attitude, inertia = quaternion.normalise(motion.attitude), inertia_at(body.masses, mass)
    torque = sub(_about(centre_of(body, mass), load), cross(rate, apply(inertia, rate)))
    if body.density > 0.0:
        drag = _aerodynamic(body, motion.position, motion.velocity)
        force = add_scaled(force, quaternion.rotate_back(attitude, drag), mass)
    if body.tanks:
        push, spin_up = _with_slosh(body, mass, rate, force, torque)
    else:
        push, spin_up = scale(force, 1.0 / mass), apply(invert_symmetric(inertia), torque)
    specific_force = quaternion.rotate(attitude, push)
    gravity = add(point_mass_gravity(body.gm, motion.position), vec(body.modelled_anomaly))
    half_rate = (0.0, 0.5 * rate[0], 0.5 * rate[1], 0.5 * rate[2])
    return Motion(
        position=motion.velocity,
        velocity=add(gravity, specific_force),
        attitude=quaternion.multiply(motion.attitude, half_rate),
        rate=spin_up,
        mass=-flow,
        gained=specific_force,
    )


@kernel
def _with_slosh(body: Record, mass: float, rate: Vec, force: Vec, torque: Vec) -> tuple[Vec, Vec]:
    trial = body.trial
    trial.mass = mass
    put(trial.rate, rate)
    put(trial.force, force)
    put(trial.torque, torque)
    call(body.tanks, body)
    return vec(trial.specific_force), vec(trial.angular_acceleration)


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
    (w, x, y, z), (dw, dx, dy, dz) = motion.attitude, slope.attitude
    return Motion(
        position=add_scaled(motion.position, slope.position, time),
        velocity=add_scaled(motion.velocity, slope.velocity, time),
        attitude=(w + dw * time, x + dx * time, y + dy * time, z + dz * time),
        rate=add_scaled(motion.rate, slope.rate, time),
        mass=motion.mass + slope.mass * time,
        gained=add_scaled(motion.gained, slope.gained, time),
    )
