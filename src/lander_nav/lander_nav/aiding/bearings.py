"""Residuals, Jacobians and noise of bearings to landmarks, and the search for false matches."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.address import referred
from lander_core.compiled.kernel import Record, kernel
from lander_core.maths import quaternion
from lander_core.maths.vector import (
    Array,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_models.placement import lever_arm
from lander_nav.aiding.motion import sensor_attitude
from lander_nav.kalman import apply_correction, update
from lander_nav.state import ATTITUDE, MAP_ERROR, POSITION, VELOCITY, put_three, three

Indices: TypeAlias = NDArray[np.intp]


class Rows(NamedTuple):
    """Two for each landmark."""

    residuals: Array
    jacobian: Array
    variances: Array


class Exposure(NamedTuple):
    """The vehicle at the time of a frame, as the present estimate has it."""

    age: float  # s
    position: Vec
    attitude: quaternion.Quat


@kernel
def _look_back(state: Record, trail: Record, age: float) -> Exposure:
    """Undo the motion of the last `age` seconds. The IMU's noise in that time is negligible."""
    position, velocity = vec(state.position), vec(state.velocity)
    attitude, left = quaternion.quat(state.attitude), age
    steps = referred(trail.steps)
    for back in range(min(trail.count, len(steps))):
        past = steps[(trail.count - 1 - back) % len(steps)]
        step = min(past.length, left)
        acceleration = vec(past.acceleration)
        position = add_scaled(add_scaled(position, velocity, -step), acceleration, 0.5 * step**2)
        velocity = add_scaled(velocity, acceleration, -step)
        turn = quaternion.from_rotation_vector(scale(vec(past.rate_body), -step))
        attitude = quaternion.multiply(attitude, turn)
        left -= step
        if left <= 0.0:
            break
    return Exposure(age, add_scaled(position, velocity, -left), attitude)


@kernel
def linearise(
    camera: Record,
    age: float,
    directions: Array,
    listed_fixed: Array,
    surveys: Indices,
    own: Indices,
) -> tuple[Array, Array, Array]:
    """Two angles across the line of sight for each landmark, seen `age` before the state's time.

    `own` is where the states of each landmark's own error begin, or 0 if it has none.
    """
    state = referred(camera.filter)[0]
    rows = 2 * len(surveys)
    residuals, variances = np.empty(rows), np.empty(rows)
    jacobian = np.zeros((rows, state.size_in_use))
    exposure = _look_back(state, state.trail, age)
    angle, position = state.rotation_rate * (state.time - age), exposure.position
    position = add(
        position, quaternion.rotate(exposure.attitude, lever_arm(camera.place, state.mass))
    )
    q = sensor_attitude(exposure.attitude, camera.place, three(state.learnt, camera.bench))
    spot = sub(add(vec(state.position), vec(state.spot_offset)), vec(state.travel))

    for k in range(len(surveys)):
        tie = camera.ties + 3 * surveys[k]
        landmark = add(vec(listed_fixed[k]), three(state.learnt, tie))
        if own[k]:
            landmark = add(landmark, three(state.learnt, own[k]))
        landmark = turn_about_z(landmark, angle)
        up = unit(landmark)
        line = sub(add_scaled(landmark, up, state.learnt[MAP_ERROR]), position)
        distance, sight = norm(line), unit(line)
        measured = quaternion.rotate(q, unit(vec(directions[k])))
        # The filter holds the terrain map's error at the altimeter's spot; here it differs.
        apart = norm(cross(sub(landmark, spot), up))
        relief = 2.0 * state.map_sigma**2 * (1.0 - math.exp(-apart / state.map_correlation))
        horizontal = 0.0 if own[k] else camera.horizontal_variance[surveys[k]]
        vertical = relief + (0.0 if own[k] else camera.vertical_variance[surveys[k]])

        # With one axis level, the two angles share none of the landmark's own error.
        level = cross(up, sight)
        if norm(level) < 1e-9:
            level = quaternion.rotate(quaternion.shortest_arc((1.0, 0.0, 0.0), up), (0.0, 1.0, 0.0))
        level = unit(level)
        for row, across in ((2 * k, level), (2 * k + 1, cross(sight, level))):
            residuals[row] = math.atan2(dot(across, measured), dot(sight, measured))
            rise = dot(across, up)
            misplaced = horizontal * (1.0 - rise * rise) + vertical * rise * rise
            variances[row] = camera.noise_variance + misplaced / distance**2
            shift, swing = scale(across, 1.0 / distance), cross(across, sight)
            put_three(jacobian[row], POSITION, scale(shift, -1.0))
            put_three(jacobian[row], VELOCITY, scale(shift, exposure.age))
            put_three(jacobian[row], ATTITUDE, swing)
            put_three(jacobian[row], camera.bench, quaternion.rotate_back(q, swing))
            put_three(jacobian[row], tie, turn_about_z(shift, -angle))
            if own[k]:
                put_three(jacobian[row], own[k], turn_about_z(shift, -angle))
            jacobian[row, MAP_ERROR] = rise / distance
    return residuals, jacobian, variances


@kernel
def consistent(
    covariance: Array, residuals: Array, jacobian: Array, variances: Array, gate_sigma: float
) -> tuple[NDArray[np.bool_], float]:
    """Which landmarks agree with the estimate and each other, and their mean square in sigmas.

    While the estimate is poor, a false match passes any test of its own residual. So each
    bearing is compared with what the estimate and all the others predict for it, and the worst
    is dropped until the rest agree.
    """
    rows = len(residuals)
    weight = _inverse_innovation_covariance(covariance, jacobian, variances)
    kept = np.ones(rows // 2, np.bool_)
    while True:
        worst, greatest, misfit, count = -1, gate_sigma**2, 0.0, 0
        for k in range(len(kept)):
            surprise = 0.0
            for row in range(2 * k, 2 * k + 2 * kept[k]):
                pull = 0.0
                for other in range(rows):
                    pull += weight[row, other] * residuals[other]
                surprise += pull * pull / weight[row, row]
                misfit, count = misfit + residuals[row] * pull, count + 1
            if not surprise <= greatest:
                worst, greatest = k, surprise
        if worst < 0:
            break
        kept[worst] = False
        _eliminate(weight, 2 * worst)  # which leaves the inverse without those rows
        _eliminate(weight, 2 * worst + 1)
        for row in range(rows):
            weight[row, 2 * worst] = weight[row, 2 * worst + 1] = 0.0
    # Bearings that vouch for each other can still, together, contradict the estimate.
    for k in range(len(kept)):
        kept[k] &= misfit <= (math.sqrt(count) + gate_sigma) ** 2
    return kept, misfit / max(count, 1)


@kernel
def _inverse_innovation_covariance(covariance: Array, jacobian: Array, variances: Array) -> Array:
    """(H P Hᵀ + R)⁻¹, by Gauss-Jordan elimination. Most of H is zero."""
    rows, states = jacobian.shape
    spread, matrix = np.zeros((rows, states)), np.zeros((rows, rows))
    for row in range(rows):
        for i in range(states):
            for j in range(states if jacobian[row, i] else 0):
                spread[row, j] += jacobian[row, i] * covariance[i, j]
    for row in range(rows):
        matrix[row, row] = variances[row]
        for i in range(states):
            for other in range(rows if jacobian[row, i] else 0):
                matrix[row, other] += jacobian[row, i] * spread[other, i]
    for row in range(rows):
        _eliminate(matrix, row)
    return matrix


@kernel
def _eliminate(matrix: Array, k: int) -> None:
    """One step of Gauss-Jordan inversion in place. The other rows become the Schur complement."""
    pivot, matrix[k, k] = matrix[k, k], 1.0
    for j in range(len(matrix)):
        matrix[k, j] /= pivot
    for i in range(len(matrix)):
        if i != k:
            factor, matrix[i, k] = matrix[i, k], 0.0
            for j in range(len(matrix)):
                matrix[i, j] -= factor * matrix[k, j]


@kernel
def fuse_bearings(
    camera: Record, residuals: Array, jacobian: Array, variances: Array, kept: NDArray[np.bool_]
) -> None:
    state = referred(camera.filter)[0]
    for row in range(len(residuals)):
        if kept[row // 2]:
            update(state, jacobian[row], residuals[row], variances[row])
    apply_correction(state)
