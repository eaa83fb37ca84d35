"""Residual, Jacobian and noise of each aiding sensor.

Each returns whether the whole sample passed the gate. With `recover`, it first widens the
covariance of the states most likely to be wrong, so that the sample is taken.
"""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths import quaternion
from lander_core.maths.vector import (
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_core.planet import ground_velocity
from lander_nav.kalman import apply_correction, doubt, set_jacobian, update
from lander_nav.state import ATTITUDE, MAP_ERROR, POSITION, VELOCITY


@kernel
def altimeter_ray(state: Record, beam_body: Array, distance: float) -> Vec:
    """From the vehicle to the measured spot of ground, in inertial axes."""
    return scale(quaternion.rotate(quaternion.quat(state.attitude), vec(beam_body)), distance)


@kernel
def fuse_range(
    state: Record, beam_body: Array, distance: float, sigma: float, map_height: float, recover: bool
) -> bool:
    """The measured spot should lie on the ground: the map's height there plus the map's error."""
    ray = altimeter_ray(state, beam_body, distance)
    spot = add(vec(state.position), ray)
    up = unit(spot)
    _move_spot(state, add_scaled(ray, up, -dot(ray, up)))
    residual = state.radius + map_height + state.map_error - norm(spot)
    if recover:
        doubt(state, MAP_ERROR, 1, residual)
    set_jacobian(state, POSITION, up)
    set_jacobian(state, ATTITUDE, cross(ray, up))
    state.jacobian[MAP_ERROR] = -1.0
    accepted = update(state, residual, (sigma * dot(unit(ray), up)) ** 2)
    apply_correction(state)
    return accepted


@kernel
def _move_spot(state: Record, offset: Vec) -> None:
    """The map's error is a Markov process in the distance that the spot covers."""
    distance = norm(add(vec(state.travel), sub(offset, vec(state.spot_offset))))
    put(state.travel, ZERO)
    put(state.spot_offset, offset)
    fading = math.exp(-distance / state.map_correlation)
    state.map_error *= fading
    covariance = state.covariance
    for j in range(len(covariance)):
        covariance[MAP_ERROR, j] *= fading
        covariance[j, MAP_ERROR] *= fading
    covariance[MAP_ERROR, MAP_ERROR] += state.map_sigma**2 * (1.0 - fading * fading)


@kernel
def _fuse_ground_speed(state: Record, along: Vec, residual: float, variance: float) -> bool:
    """One component of the velocity over the ground, along an inertial direction."""
    set_jacobian(state, VELOCITY, along)
    set_jacobian(state, POSITION, cross((0.0, 0.0, state.rotation_rate), along))
    return update(state, residual, variance)


@kernel
def fuse_velocity(state: Record, velocity_body: Array, variance: float, recover: bool) -> bool:
    velocity = ground_velocity(state.rotation_rate, vec(state.position), vec(state.velocity))
    attitude = quaternion.quat(state.attitude)
    residual = sub(vec(velocity_body), quaternion.rotate_back(attitude, velocity))
    if recover:
        doubt(state, VELOCITY, 3, norm(residual))
    body_axes = quaternion.to_matrix(quaternion.conjugate(attitude))
    accepted = True
    for axis in range(3):
        set_jacobian(state, ATTITUDE, cross(body_axes[axis], velocity))
        accepted &= _fuse_ground_speed(state, body_axes[axis], residual[axis], variance)
    apply_correction(state)
    return accepted


@kernel
def fuse_attitude(state: Record, measured: Array, variance: float, recover: bool) -> bool:
    residual = quaternion.to_rotation_vector(
        quaternion.multiply(
            quaternion.quat(measured), quaternion.conjugate(quaternion.quat(state.attitude))
        )
    )
    if recover:
        doubt(state, ATTITUDE, 3, norm(residual))
    accepted = True
    for axis in range(3):
        state.jacobian[ATTITUDE + axis] = 1.0
        accepted &= update(state, residual[axis], variance)
    apply_correction(state)
    return accepted


@kernel
def fuse_fix(
    state: Record,
    position_fixed: Array,
    velocity_fixed: Array,
    position_variance: float,
    velocity_variance: float,
    recover: bool,
) -> bool:
    angle, position = state.rotation_rate * state.time, vec(state.position)
    offset = sub(turn_about_z(vec(position_fixed), angle), position)
    slip = sub(
        turn_about_z(vec(velocity_fixed), angle),
        ground_velocity(state.rotation_rate, position, vec(state.velocity)),
    )
    if recover:
        doubt(state, POSITION, 3, norm(offset))
        doubt(state, VELOCITY, 3, norm(slip))
    axes = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    accepted = True
    for axis in range(3):
        state.jacobian[POSITION + axis] = 1.0
        accepted &= update(state, offset[axis], position_variance)
        accepted &= _fuse_ground_speed(state, axes[axis], slip[axis], velocity_variance)
    apply_correction(state)
    return accepted
