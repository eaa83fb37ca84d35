"""Prediction: integrating the IMU, and carrying the error covariance along."""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths import quaternion
from lander_core.maths.vector import (
    Array,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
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
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_SCALE,
    MASCON,
    POSITION,
    VELOCITY,
)


@kernel
def integrate_imu(state: Record, rate: Array, force: Array, step: float) -> None:
    """Advance by one IMU sample, and take the estimated errors out of it in place."""
    bias, gain = vec(state.gyro_bias), vec(state.gyro_scale)
    true_rate = (
        (rate[0] - bias[0]) / (1.0 + gain[0]),
        (rate[1] - bias[1]) / (1.0 + gain[1]),
        (rate[2] - bias[2]) / (1.0 + gain[2]),
    )
    true_force = sub(vec(force), vec(state.accelerometer_bias))
    predict(state, true_rate, true_force, step)
    put(rate, true_rate)
    put(force, true_force)


@kernel
def predict(state: Record, rate_body: Vec, force_body: Vec, step: float) -> None:
    half_turn = quaternion.from_rotation_vector(scale(rate_body, 0.5 * step))
    halfway = quaternion.multiply(quaternion.quat(state.attitude), half_turn)
    put(state.attitude, quaternion.normalise(quaternion.multiply(halfway, half_turn)))
    body_to_inertial = quaternion.to_matrix(halfway)
    force = apply(body_to_inertial, force_body)

    # Runge-Kutta-Nyström, fourth order in gravity, which matters in ten-second cycles.
    position, velocity = vec(state.position), vec(state.velocity)
    steady = add(force, add(vec(state.modelled_anomaly), vec(state.mascon)))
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
    state.time += step

    up = unit(middle)
    moved = scale(ground_velocity(state.rotation_rate, position, velocity), step)
    moved = add_scaled(moved, up, -dot(moved, up))
    put(state.travel, add(vec(state.travel), moved))
    fading = math.exp(-norm(moved) / state.mascon_correlation)
    put(state.mascon, scale(vec(state.mascon), fading))

    # P <- Φ P Φᵀ + Q, as Φ applied to the columns of P and then to those of the transpose.
    gradient = state.gm / norm(middle) ** 3
    covariance = state.covariance
    _transition(state, body_to_inertial, rate_body, force, up, gradient, fading, step)
    for i in range(len(covariance)):
        for j in range(i):
            covariance[i, j], covariance[j, i] = covariance[j, i], covariance[i, j]
    _transition(state, body_to_inertial, rate_body, force, up, gradient, fading, step)
    for i in range(ACCELEROMETER_BIAS):
        for j in range(i):
            covariance[i, j] = covariance[j, i]  # equal but for rounding
    for i in range(3):
        covariance[VELOCITY + i, VELOCITY + i] += state.accelerometer_noise**2 * step
        covariance[ATTITUDE + i, ATTITUDE + i] += state.gyro_noise**2 * step
        covariance[MASCON + i, MASCON + i] += state.mascon_sigma**2 * (1.0 - fading * fading)


@kernel
def _transition(
    state: Record,
    body_to_inertial: Mat,
    rate: Vec,
    force: Vec,
    up: Vec,
    gradient: float,
    fading: float,
    step: float,
) -> None:
    """Move each column of the covariance, as an error vector, through one step of

    attitude' = -R (gyro bias + rate × gyro scale, axis by axis)
    velocity' = attitude × force - R accelerometer bias + mascon + gravity gradient · position
    """
    p = state.covariance
    for j in range(p.shape[1]):
        position = (p[POSITION, j], p[POSITION + 1, j], p[POSITION + 2, j])
        velocity = (p[VELOCITY, j], p[VELOCITY + 1, j], p[VELOCITY + 2, j])
        attitude = (p[ATTITUDE, j], p[ATTITUDE + 1, j], p[ATTITUDE + 2, j])
        mascon = (p[MASCON, j], p[MASCON + 1, j], p[MASCON + 2, j])
        bias = (
            p[ACCELEROMETER_BIAS, j],
            p[ACCELEROMETER_BIAS + 1, j],
            p[ACCELEROMETER_BIAS + 2, j],
        )
        drift = (
            p[GYRO_BIAS, j] + rate[0] * p[GYRO_SCALE, j],
            p[GYRO_BIAS + 1, j] + rate[1] * p[GYRO_SCALE + 1, j],
            p[GYRO_BIAS + 2, j] + rate[2] * p[GYRO_SCALE + 2, j],
        )
        turn = scale(apply(body_to_inertial, drift), -step)
        middle = add_scaled(position, velocity, 0.5 * step)
        tidal = scale(sub(scale(up, 3.0 * dot(up, middle)), middle), gradient)
        sensed = sub(cross(add_scaled(attitude, turn, 0.5), force), apply(body_to_inertial, bias))
        velocity = add_scaled(velocity, add(add(tidal, mascon), sensed), step)
        position = add_scaled(middle, velocity, 0.5 * step)
        p[POSITION, j], p[POSITION + 1, j], p[POSITION + 2, j] = position
        p[VELOCITY, j], p[VELOCITY + 1, j], p[VELOCITY + 2, j] = velocity
        p[ATTITUDE, j], p[ATTITUDE + 1, j], p[ATTITUDE + 2, j] = add(attitude, turn)
        p[MASCON, j], p[MASCON + 1, j], p[MASCON + 2, j] = scale(mascon, fading)
