"""The altimeter: its measured spot should lie on the ground, at the map's height plus its error."""

import math

import numpy as np

from lander_core.compiled.address import referred
from lander_core.compiled.environment import ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel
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
    scale,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_nav.aiding.aid import aid_state, conclude, recovering
from lander_nav.kalman import doubt, update
from lander_nav.state import ATTITUDE, MAP_ERROR, POSITION, Filter, Tuning, put_three


def altimeter(
    sheet: AltimeterSheet, sensor: int, filter: Filter, tuning: Tuning, onboard: Onboard
) -> Stage:
    aid = aid_state(
        filter,
        tuning,
        sensor,
        beams=np.pad(sheet.beams, ((0, MAX_BEAMS - len(sheet.beams)), (0, 0))),
        beam_count=len(sheet.beams),
        noise=sheet.noise_m,
        noise_fraction=sheet.noise_fraction,
        terrain=handle_of(onboard.terrain),
    )
    return Stage(_fuse_range, aid)


@kernel
def _fuse_range(aid: Record, bus: Record) -> int:
    state, sample = referred(aid.filter)[0], bus.samples[aid.sensor]
    if not 0 <= sample.beam < aid.beam_count:
        return conclude(aid, state, bus, False)
    beam = quaternion.rotate(quaternion.quat(state.attitude), vec(aid.beams[sample.beam]))
    ray = scale(beam, sample.range_m)
    spot = add(vec(state.position), ray)
    up = unit(spot)
    mapped = _read_map(state, aid.terrain, spot) if aid.terrain.present else 0.0
    _move_spot(state, add_scaled(ray, up, -dot(ray, up)))
    residual = state.radius + mapped + state.learnt[MAP_ERROR] - norm(spot)
    if recovering(aid):
        doubt(state, MAP_ERROR, 1, residual)
    put_three(state.jacobian, POSITION, up)
    put_three(state.jacobian, ATTITUDE, cross(ray, up))
    state.jacobian[MAP_ERROR] = -1.0
    sigma = (aid.noise + aid.noise_fraction * abs(sample.range_m)) * dot(beam, up)
    return conclude(aid, state, bus, update(state, residual, sigma**2))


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
    doubt(state, MAP_ERROR, 1, state.map_sigma * math.sqrt(1.0 - fading * fading))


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
