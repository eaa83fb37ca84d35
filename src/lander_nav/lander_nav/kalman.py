"""The measurement update, one scalar at a time.

A measurement calls `begin_rows` and fills the state's `residual`, `jacobian` and `variance`.
Whoever believes it calls `update` for each row, and then `apply_correction`.
"""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.maths import quaternion
from lander_core.maths.vector import Array, Vec, add, add_scaled, dot, norm, put, scale, unit, vec
from lander_nav.state import ATTITUDE, MASCON, POSITION, VELOCITY, put_three, three, width

# Keeps the covariance positive definite when a data sheet claims no noise at all.
_LEAST_RELATIVE_VARIANCE = 1e-9
LEAST_VARIANCE = 1e-24
_NEGLIGIBLE_TILT_RAD = 1e-9


@kernel
def begin_rows(state: Record, rows: int) -> None:
    state.rows, state.unevenness = rows, 0.0
    for row in range(rows):
        for i in range(state.size_in_use):
            state.jacobian[row, i] = 0.0


@kernel
def _find_slopes(state: Record, jacobian: Array) -> int:
    """Most of a row is zero. This lists the other places in `state.slopes`, and counts them."""
    count = 0
    for i in range(state.size_in_use):
        state.slopes[count] = i
        count += jacobian[i] != 0.0
    return count


@kernel
def predicted_variance(state: Record, jacobian: Array) -> float:
    """h P hᵀ: what the estimate's own errors add to a residual."""
    variance = 0.0
    for k in range(_find_slopes(state, jacobian)):
        i, others = state.slopes[k], 0.0
        for j in state.slopes[:k]:
            others += state.covariance[i, j] * jacobian[j]
        variance += jacobian[i] * (state.covariance[i, i] * jacobian[i] + 2.0 * others)
    return variance


@kernel
def update(state: Record, jacobian: Array, residual: float, variance: float) -> None:
    """Fuse one component."""
    slopes = state.slopes[: _find_slopes(state, jacobian)]
    for i in slopes:
        state.coupled = max(state.coupled, int(i) + 1)
    size, covariance, gain, predicted = width(state), state.covariance, state.gain, 0.0
    for j in range(size):
        gain[j] = 0.0
    for i in slopes:  # P hᵀ
        slope = jacobian[i]
        for j in range(size):
            gain[j] += slope * covariance[i, j]
    for i in slopes:
        predicted += jacobian[i] * gain[i]
        residual -= jacobian[i] * state.correction[i]  # what earlier components have explained
    total = predicted + max(variance, predicted * _LEAST_RELATIVE_VARIANCE, LEAST_VARIANCE)
    # Scaling by the root makes the downdate exactly symmetric.
    factor = 1.0 / math.sqrt(total)
    for i in range(size):
        gain[i] *= factor
        state.correction[i] += gain[i] * factor * residual
    for i in range(state.coupled):
        weight = gain[i]
        for j in range(size if weight else 0):  # a sensor that has yet to report is left alone
            covariance[i, j] -= weight * gain[j]


@kernel
def doubt(state: Record, first: int, count: int, error: float) -> None:
    """Make room for an error of this size in some states."""
    for i in range(first, first + count):
        state.covariance[i, i] += error * error


@kernel
def apply_correction(state: Record) -> None:
    """Move the estimated errors into the estimate."""
    correction = state.correction
    turn = quaternion.from_rotation_vector(three(correction, ATTITUDE))
    put(state.attitude, quaternion.multiply(turn, quaternion.quat(state.attitude)))
    _follow_the_horizon(state, three(correction, POSITION))
    put(state.position, add(vec(state.position), three(correction, POSITION)))
    put(state.velocity, add(vec(state.velocity), three(correction, VELOCITY)))
    for i in range(MASCON, state.size_in_use):
        state.learnt[i] += correction[i]
    for i in range(state.size_in_use):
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
    for columns in (width(state), VELOCITY):
        for column in range(columns):
            errors = state.covariance[:, column]
            position = three(errors, POSITION)
            put_three(errors, POSITION, add_scaled(position, up, -dot(tilt, position)))
        transpose_edge(state, VELOCITY, columns)


@kernel
def transpose_edge(state: Record, moved: int, size: int) -> None:
    """The middle of P ← T P Tᵀ, for a T that changes only the first `moved` states.

    Applying T to each column of P gives T P. This copies its first rows into its first columns,
    which then need T once more. Called again with `size` equal to `moved`, it evens out rounding.
    """
    p = state.covariance
    for i in range(moved):
        for j in range(i):
            p[i, j], p[j, i] = p[j, i], (p[i, j] if size > moved else p[j, i])
    for j in range(size - moved):
        for i in range(moved):
            p[moved + j, i] = p[i, moved + j]
