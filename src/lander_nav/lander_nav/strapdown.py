"""Prediction: integrating the IMU, and carrying the error covariance along."""

import math
from typing import NamedTuple

from lander_core.compiled.address import referred
from lander_core.compiled.kernel import Record, kernel
from lander_core.maths import quaternion
from lander_core.maths.vector import (
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    by_axis,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.planet import ground_velocity, point_mass_gravity
from lander_nav.kalman import doubt, transpose_edge
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    ACCELEROMETER_GAIN,
    ATTITUDE,
    CONSUMPTION,
    GYRO_BIAS,
    GYRO_SCALE,
    MASCON,
    MASS,
    MOVING,
    POSITION,
    THRUST_SCALE,
    VELOCITY,
    put_three,
    three,
    width,
)


class _Motion(NamedTuple):
    """The middle of a step, about which the errors are linearised."""

    step: float
    body_to_inertial: Mat
    rate_body: Vec
    force: Vec  # specific, in inertial axes
    axial_force: float  # its part along body X
    burnt: float  # kg, by a nominal engine
    up: Vec
    gravity_gradient: float
    mascon_fading: float


@kernel
def predict(state: Record, rate_body: Vec, force_body: Vec, burnt: float, step: float) -> None:
    """Advance by one step with this mean rate and specific force, and this nominal burn."""
    motion = _move(state, rate_body, force_body, burnt, step)
    # P ← Φ P Φᵀ + Q
    for columns in (width(state), MOVING):
        _carry(state, columns, motion)
        transpose_edge(state, MOVING, columns)
    doubt(state, VELOCITY, 3, state.accelerometer_noise * math.sqrt(step))
    doubt(state, ATTITUDE, 3, state.gyro_noise * math.sqrt(step))
    doubt(state, MASCON, 3, _mascon_sigma(state) * math.sqrt(1.0 - motion.mascon_fading**2))


@kernel
def _mascon_sigma(state: Record) -> float:
    depth, height = state.mascon_correlation, norm(vec(state.position)) - state.radius
    if height <= state.mascon_height:
        return float(state.mascon_sigma)
    return float(state.mascon_sigma * ((depth + state.mascon_height) / (depth + height)) ** 2)


@kernel
def _move(state: Record, rate_body: Vec, force_body: Vec, burnt: float, step: float) -> _Motion:
    half_turn = quaternion.from_rotation_vector(scale(rate_body, 0.5 * step))
    halfway = quaternion.multiply(quaternion.quat(state.attitude), half_turn)
    put(state.attitude, quaternion.normalise(quaternion.multiply(halfway, half_turn)))
    body_to_inertial = quaternion.to_matrix(halfway)
    force = apply(body_to_inertial, force_body)

    # Runge-Kutta-Nyström, fourth order in gravity, which matters in ten-second cycles.
    position, velocity = vec(state.position), vec(state.velocity)
    mascon = three(state.learnt, MASCON)
    steady = add(force, add(vec(state.modelled_anomaly), mascon))
    first = add(steady, point_mass_gravity(state.gm, position))
    middle = add_scaled(add_scaled(position, velocity, 0.5 * step), first, step * step / 8.0)
    second = add(steady, point_mass_gravity(state.gm, middle))
    drifted = add_scaled(position, velocity, step)
    third = add(
        steady, point_mass_gravity(state.gm, add_scaled(drifted, second, 0.5 * step * step))
    )
    put(state.position, add_scaled(drifted, add_scaled(first, second, 2.0), step * step / 6.0))
    put(
        state.velocity, add_scaled(velocity, add_scaled(add(first, third), second, 4.0), step / 6.0)
    )
    appetite = (1.0 + state.learnt[THRUST_SCALE]) * (1.0 + state.learnt[CONSUMPTION])
    state.learnt[MASS] -= (appetite - 1.0) * burnt
    state.time += step
    _extend_trail(state.trail, step, rate_body, second)

    up = unit(middle)
    moved = scale(ground_velocity(state.rotation_rate, position, velocity), step)
    moved = add_scaled(moved, up, -dot(moved, up))
    put(state.travel, add(vec(state.travel), moved))
    fading = math.exp(-norm(moved) / state.mascon_correlation)
    put_three(state.learnt, MASCON, scale(mascon, fading))
    gradient = state.gm / norm(middle) ** 3
    return _Motion(
        step, body_to_inertial, rate_body, force, force_body[0], burnt, up, gradient, fading
    )


@kernel
def _extend_trail(trail: Record, length: float, rate_body: Vec, acceleration: Vec) -> None:
    steps = referred(trail.steps)
    latest = steps[trail.count % len(steps)]
    latest.length = length
    put(latest.rate_body, rate_body)
    put(latest.acceleration, acceleration)
    trail.count += 1


@kernel
def _carry(state: Record, columns: int, motion: _Motion) -> None:
    """Take each column, as a vector of errors, through one step of

    attitude' = -R gyro error
    velocity' = attitude × force - R accelerometer error + mascon + gravity gradient · position
    position' = velocity
    mass' = -flow (thrust scale + consumption)
    """
    step, up = motion.step, motion.up
    for column in range(columns):
        errors = state.covariance[:, column]
        position, velocity = three(errors, POSITION), three(errors, VELOCITY)
        attitude, mascon = three(errors, ATTITUDE), three(errors, MASCON)
        gyro = add(three(errors, GYRO_BIAS), by_axis(three(errors, GYRO_SCALE), motion.rate_body))
        bias, gain = three(errors, ACCELEROMETER_BIAS), three(errors, ACCELEROMETER_GAIN)
        accelerometer = add_scaled(bias, gain, motion.axial_force)

        turn = scale(apply(motion.body_to_inertial, gyro), -step)
        tilted = cross(add_scaled(attitude, turn, 0.5), motion.force)
        sensed = sub(tilted, apply(motion.body_to_inertial, accelerometer))
        middle = add_scaled(position, velocity, 0.5 * step)
        tidal = scale(sub(scale(up, 3.0 * dot(up, middle)), middle), motion.gravity_gradient)
        velocity = add_scaled(velocity, add(add(tidal, mascon), sensed), step)

        put_three(errors, POSITION, add_scaled(middle, velocity, 0.5 * step))
        put_three(errors, VELOCITY, velocity)
        put_three(errors, ATTITUDE, add(attitude, turn))
        put_three(errors, MASCON, scale(mascon, motion.mascon_fading))
        errors[MASS] -= motion.burnt * (errors[THRUST_SCALE] + errors[CONSUMPTION])
