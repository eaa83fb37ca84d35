"""Residuals, Jacobians and noise of bearings to landmarks, and the search for false matches."""

import math

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import Record, kernel
from lander_core.landmarks import MAX_SURVEYS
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
from lander_nav.kalman import apply_correction, update
from lander_nav.state import ATTITUDE, MAP_ERROR, POSITION, STATES

# The camera's misalignment in body axes, then each survey's shift in planet-fixed axes.
BENCH, TIES = STATES, STATES + 3
EXTRA_STATES = 3 + 3 * MAX_SURVEYS


@kernel
def _extra(state: Record, first: int) -> Vec:
    return (state.extra[first], state.extra[first + 1], state.extra[first + 2])


@kernel
def linearise(
    state: Record,
    lag: float,
    rate_body: Array,
    directions_body: Array,
    listed_fixed: Array,
    surveys: NDArray[np.intp],
    survey_variances: Array,
    noise_variance: float,
) -> tuple[Array, Array, Array]:
    """Two angles across the line of sight for each landmark, seen `lag` after the state's time.

    `survey_variances` holds a horizontal and a vertical variance for each survey.
    """
    rows = 2 * len(surveys)
    residuals, variances = np.empty(rows), np.empty(rows)
    jacobian = np.zeros((rows, len(state.gain)))
    angle = state.rotation_rate * (state.time + lag)
    position = add_scaled(vec(state.position), vec(state.velocity), lag)
    turn = add_scaled(_extra(state, BENCH), vec(rate_body), lag)
    q = quaternion.multiply(quaternion.quat(state.attitude), quaternion.from_rotation_vector(turn))
    spot = sub(add(position, vec(state.spot_offset)), vec(state.travel))

    for k in range(len(surveys)):
        tie = TIES + 3 * surveys[k]
        landmark = turn_about_z(add(vec(listed_fixed[k]), _extra(state, tie)), angle)
        up = unit(landmark)
        line = sub(add_scaled(landmark, up, state.map_error), position)
        distance, sight = norm(line), unit(line)
        measured = quaternion.rotate(q, unit(vec(directions_body[k])))
        # The filter holds the terrain map's error at the altimeter's spot; here it differs.
        apart = norm(cross(sub(landmark, spot), up))
        relief = 2.0 * state.map_sigma**2 * (1.0 - math.exp(-apart / state.map_correlation))
        horizontal = survey_variances[surveys[k], 0]
        vertical = survey_variances[surveys[k], 1] + relief

        # With one axis level, the two angles share none of the landmark's own error.
        level = cross(up, sight)
        if norm(level) < 1e-9:
            level = quaternion.rotate(quaternion.shortest_arc((1.0, 0.0, 0.0), up), (0.0, 1.0, 0.0))
        level = unit(level)
        for row, across in ((2 * k, level), (2 * k + 1, cross(sight, level))):
            residuals[row] = math.atan2(dot(across, measured), dot(sight, measured))
            rise = dot(across, up)
            own = horizontal * (1.0 - rise * rise) + vertical * rise * rise
            variances[row] = noise_variance + own / distance**2
            shift, swing = scale(across, 1.0 / distance), cross(across, sight)
            shift_fixed, swing_body = turn_about_z(shift, -angle), quaternion.rotate_back(q, swing)
            for i in range(3):
                jacobian[row, POSITION + i] = -shift[i]
                jacobian[row, ATTITUDE + i] = swing[i]
                jacobian[row, BENCH + i] = swing_body[i]
                jacobian[row, tie + i] = shift_fixed[i]
            jacobian[row, MAP_ERROR] = rise / distance
    return residuals, jacobian, variances


def consistent(
    covariance: Array, residuals: Array, jacobian: Array, variances: Array, gate_sigma: float
) -> NDArray[np.bool_]:
    """Which landmarks agree with the estimate and with each other.

    While the estimate is poor, a false match passes any test of its own residual. So each
    bearing is compared with what the estimate and all the others predict for it, and the worst
    is dropped until the rest agree.
    """
    kept = np.ones(len(residuals) // 2, dtype=bool)
    weight = np.linalg.inv(jacobian @ covariance @ jacobian.T + np.diag(variances))
    while kept.any():
        diagonal = np.where(kept.repeat(2), weight.diagonal(), np.inf)
        surprise = ((weight @ residuals) ** 2 / diagonal).reshape(-1, 2).sum(axis=1)
        worst = int(np.where(kept, surprise, -1.0).argmax())
        if surprise[worst] <= gate_sigma**2:
            break
        kept[worst] = False
        for row in (2 * worst, 2 * worst + 1):  # the inverse without that row
            weight -= np.outer(weight[row], weight[row] / weight[row, row])
    # Bearings that vouch for each other can still, together, contradict the estimate.
    count = 2 * int(kept.sum())
    plausible = residuals @ weight @ residuals <= (math.sqrt(count) + gate_sigma) ** 2
    return kept if plausible else np.zeros_like(kept)


def widened(covariance: Array, residuals: Array, jacobian: Array) -> Array:
    """The covariance with room for a position error that would explain these residuals."""
    position = slice(POSITION, POSITION + 3)
    metres = np.abs(residuals) / np.linalg.norm(jacobian[:, position], axis=1)
    wider = covariance.copy()
    wider[position, position] += (3.0 * np.median(metres)) ** 2 * np.eye(3)
    return wider


@kernel
def fuse_bearings(
    state: Record, residuals: Array, jacobian: Array, variances: Array, kept: NDArray[np.bool_]
) -> None:
    gate, state.gate = state.gate, math.inf  # they have been screened, and all together
    for row in range(len(residuals)):
        if kept[row // 2]:
            for i in range(len(state.jacobian)):
                state.jacobian[i] = jacobian[row, i]
            update(state, residuals[row], variances[row])
    state.gate = gate
    apply_correction(state)
