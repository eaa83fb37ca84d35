"""The measurement update, one scalar at a time.

A measurement fills `state.jacobian` and calls `update`, for each of its components, and then
calls `apply_correction`.
"""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths import quaternion
from lander_core.maths.vector import Array, Vec, add, add_scaled, dot, norm, put, scale, unit, vec
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_SCALE,
    MAP_ERROR,
    MASCON,
    MISALIGNMENT,
    POSITION,
    STATES,
    THRUST_SCALE,
    VELOCITY,
)

# Keeps the covariance positive definite when a data sheet claims no noise at all.
_LEAST_RELATIVE_VARIANCE = 1e-9
_NEGLIGIBLE_TILT_RAD = 1e-9


@kernel
def set_jacobian(state: Record, first: int, values: Vec) -> None:
    for i in range(3):
        state.jacobian[first + i] = values[i]


@kernel
def update(state: Record, residual: float, variance: float) -> bool:
    """Fuse measured minus predicted, unless it fails the gate. Clears the Jacobian."""
    covariance, jacobian, gain = state.covariance, state.jacobian, state.gain
    size = len(gain)
    for j in range(size):
        gain[j] = 0.0
    for i in range(size):
        slope = jacobian[i]
        if slope != 0.0:
            residual -= slope * state.correction[i]  # what earlier components have explained
            for j in range(size):
                gain[j] += slope * covariance[i, j]
    predicted = 0.0
    for i in range(size):
        predicted += jacobian[i] * gain[i]
        jacobian[i] = 0.0
    total = predicted + max(variance, predicted * _LEAST_RELATIVE_VARIANCE, 1e-24)
    if not residual * residual <= state.gate**2 * total:
        return False
    # Scaling by the root makes the downdate exactly symmetric.
    factor = 1.0 / math.sqrt(total)
    for i in range(size):
        gain[i] *= factor
        state.correction[i] += gain[i] * factor * residual
    for i in range(size):
        weight = gain[i]
        for j in range(size):
            covariance[i, j] -= weight * gain[j]
    return True


@kernel
def doubt(state: Record, first: int, count: int, error: float) -> None:
    """Make room for an error of this size in some states."""
    for i in range(first, first + count):
        state.covariance[i, i] += error * error


@kernel
def apply_correction(state: Record) -> None:
    """Move the estimated errors into the estimate."""
    correction = state.correction
    turn = quaternion.from_rotation_vector(_three(correction, ATTITUDE))
    put(state.attitude, quaternion.multiply(turn, quaternion.quat(state.attitude)))
    _follow_the_horizon(state, _three(correction, POSITION))
    _correct(state.position, correction, POSITION)
    _correct(state.velocity, correction, VELOCITY)
    _correct(state.accelerometer_bias, correction, ACCELEROMETER_BIAS)
    _correct(state.gyro_bias, correction, GYRO_BIAS)
    _correct(state.gyro_scale, correction, GYRO_SCALE)
    _correct(state.mascon, correction, MASCON)
    state.misalignment[0] += correction[MISALIGNMENT]
    state.misalignment[1] += correction[MISALIGNMENT + 1]
    state.thrust_scale += correction[THRUST_SCALE]
    state.map_error += correction[MAP_ERROR]
    for i in range(STATES, len(correction)):
        state.extra[i] += correction[i]
    for i in range(len(correction)):
        correction[i] = 0.0


@kernel
def _follow_the_horizon(state: Record, shift: Vec) -> None:
    """Tilt the position covariance as the local horizontal tilts under a corrected position.

    Left alone, the large horizontal uncertainty would lean into the new vertical, and the
    altimeter would seem to measure it.
    """
    radius, up = norm(vec(state.position)), unit(vec(state.position))
    tilt = scale(add_scaled(shift, up, -dot(shift, up)), 1.0 / radius)
    if dot(tilt, tilt) < _NEGLIGIBLE_TILT_RAD**2:
        return
    p = state.covariance
    for j in range(len(p)):
        column = (p[POSITION, j], p[POSITION + 1, j], p[POSITION + 2, j])
        column = add_scaled(column, up, -dot(tilt, column))
        p[POSITION, j], p[POSITION + 1, j], p[POSITION + 2, j] = column
    for j in range(len(p)):
        row = (p[j, POSITION], p[j, POSITION + 1], p[j, POSITION + 2])
        p[j, POSITION], p[j, POSITION + 1], p[j, POSITION + 2] = add_scaled(
            row, up, -dot(tilt, row)
        )


@kernel
def _three(values: Array, first: int) -> Vec:
    return (values[first], values[first + 1], values[first + 2])


@kernel
def _correct(target: Array, correction: Array, first: int) -> None:
    put(target, add(vec(target), _three(correction, first)))
