"""The altimeter: its measured spot should lie on the ground, at the map's height plus its error."""

import math

import numpy as np

from lander_core.compiled.address import NEXT, referred
from lander_core.compiled.environment import ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.datasheets import MAX_BEAMS, AltimeterSheet
from lander_core.interfaces import Onboard
from lander_core.maths import quaternion
from lander_core.maths.vector import (
    ZERO,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_models.placement import lever_arm, placement, to_body
from lander_nav.kalman import begin_rows, doubt
from lander_nav.state import ATTITUDE, MAP_ERROR, POSITION, Filter, put_three

_UNEVEN_SLOPE = 0.3  # by which unmapped ground may change from one sample to the next


def altimeter(sheet: AltimeterSheet, sensor: int, filter: Filter, onboard: Onboard) -> Stage:
    # A tilted beam finds the ground too near or too far by a share of the range, as a scale error.
    scale_sigma = math.hypot(sheet.scale_sigma, math.radians(sheet.misalignment_deg))
    aid = record(
        filter=filter.reference,
        sensor=sensor,
        place=placement(sheet, onboard.vehicle),
        bias=filter.add_states([math.hypot(sheet.bias_sigma_m, sheet.position_sigma_m)]),
        scale=filter.add_states([scale_sigma]),
        beams=np.pad(sheet.beams, ((0, MAX_BEAMS - len(sheet.beams)), (0, 0))),
        beam_count=len(sheet.beams),
        noise=sheet.noise_m,
        noise_fraction=sheet.noise_fraction,
        terrain=handle_of(onboard.terrain),
    )
    return Stage(_range, aid)


@kernel
def _range(aid: Record, bus: Record) -> int:
    state, sample = referred(aid.filter)[0], bus.samples[aid.sensor]
    if not 0 <= sample.beam < aid.beam_count:
        begin_rows(state, 0)
        return NEXT
    attitude = quaternion.quat(state.attitude)
    beam = quaternion.rotate(attitude, to_body(aid.place, vec(aid.beams[sample.beam])))
    arm = quaternion.rotate(attitude, lever_arm(aid.place, state.mass))
    distance = (sample.range_m - state.learnt[aid.bias]) / (1.0 + state.learnt[aid.scale])
    ray = add_scaled(arm, beam, distance)
    spot = add(vec(state.position), ray)
    up = unit(spot)
    mapped = _read_map(state, aid.terrain, spot) if aid.terrain.present else 0.0
    _move_spot(state, add_scaled(ray, up, -dot(ray, up)))

    begin_rows(state, 1)
    state.unevenness = _UNEVEN_SLOPE * state.spot_moved
    state.residual[0] = state.radius + mapped + state.learnt[MAP_ERROR] - norm(spot)
    jacobian, descent = state.jacobian[0], -dot(beam, up)
    # The height by prediction: with the measured one, the noise would pass for a scale error.
    height = max(distance * descent - state.residual[0], 0.0)
    put_three(jacobian, POSITION, up)
    put_three(jacobian, ATTITUDE, cross(ray, up))
    jacobian[MAP_ERROR], jacobian[aid.bias], jacobian[aid.scale] = -1.0, descent, height
    state.variance[0] = (aid.noise * descent + aid.noise_fraction * height) ** 2
    return NEXT


@kernel
def _move_spot(state: Record, offset: Vec) -> None:
    """The map's error is a Markov process in the distance that the spot covers."""
    distance = norm(add(vec(state.travel), sub(offset, vec(state.spot_offset))))
    put(state.travel, ZERO)
    put(state.spot_offset, offset)
    fading = math.exp(-distance / state.map_correlation)
    state.learnt[MAP_ERROR] *= fading
    for other in range(state.size_in_use):
        state.covariance[MAP_ERROR, other] *= fading
        state.covariance[other, MAP_ERROR] *= fading
    renewal = math.sqrt(1.0 - fading * fading)
    # Ground that is far off the map is rough, and says that much less of where the vehicle is.
    wild = max(abs(state.learnt[MAP_ERROR]) / 2.0 - state.map_sigma, 0.0)
    doubt(state, MAP_ERROR, 1, state.map_sigma * renewal + min(wild * renewal, distance))
    state.spot_moved = distance


@kernel
def _read_map(state: Record, terrain: Record, spot_inertial: Vec) -> float:
    """The map's height at the spot. Widens the map's error by what a misplaced spot may add.

    On hilly ground the map is read at the wrong place. That is never used to correct the
    horizontal position: over hundreds of metres the ground is far from linear.
    """
    spot = turn_about_z(spot_inertial, -state.rotation_rate * state.time)
    variance = 0.0
    for i in range(POSITION, POSITION + 3):
        variance += state.covariance[i, i]
    sigma, up = math.sqrt(0.5 * variance), unit(spot)
    across = unit(cross((0.0, 0.0, 1.0) if abs(up[2]) < 0.9 else (1.0, 0.0, 0.0), up))
    height = ground_height(terrain, spot)
    first = ground_height(terrain, add_scaled(spot, across, sigma)) - height
    second = ground_height(terrain, add_scaled(spot, cross(up, across), sigma)) - height
    renewed = min(2.0 * norm(sub(spot, vec(state.map_spot))) / sigma, 1.0)
    put(state.map_spot, spot)
    doubt(state, MAP_ERROR, 1, math.sqrt((first**2 + second**2) * renewed))
    return height
