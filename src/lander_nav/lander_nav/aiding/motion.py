"""The Doppler velocimeter, the star tracker and satellite navigation."""

import math

from lander_core.compiled.address import referred
from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.stage import Stage
from lander_core.datasheets import DopplerSheet, SatelliteNavigationSheet, StarTrackerSheet
from lander_core.interfaces import Onboard
from lander_core.maths import quaternion
from lander_core.maths.vector import Vec, cross, norm, sub, turn_about_z, vec
from lander_core.planet import ground_velocity
from lander_nav.aiding.aid import aid_state, conclude, recovering
from lander_nav.kalman import doubt, update
from lander_nav.state import ATTITUDE, POSITION, VELOCITY, Filter, Tuning, put_three


def doppler(
    sheet: DopplerSheet, sensor: int, filter: Filter, tuning: Tuning, onboard: Onboard
) -> Stage:
    return Stage(_fuse_velocity, aid_state(filter, tuning, sensor))


@kernel
def _fuse_velocity(aid: Record, bus: Record) -> int:
    state, sample = referred(aid.filter)[0], bus.samples[aid.sensor]
    velocity = ground_velocity(state.rotation_rate, vec(state.position), vec(state.velocity))
    attitude = quaternion.quat(state.attitude)
    residual = sub(vec(sample.velocity_body), quaternion.rotate_back(attitude, velocity))
    if recovering(aid):
        doubt(state, VELOCITY, 3, norm(residual))
    body_axes = quaternion.to_matrix(quaternion.conjugate(attitude))
    accepted = True
    for axis in range(3):
        put_three(state.jacobian, ATTITUDE, cross(body_axes[axis], velocity))
        accepted &= _fuse_ground_speed(
            state, body_axes[axis], residual[axis], sample.variance_m2_s2
        )
    return conclude(aid, state, bus, accepted)


@kernel
def _fuse_ground_speed(state: Record, along: Vec, residual: float, variance: float) -> bool:
    """One component of the velocity over the ground, along an inertial direction."""
    put_three(state.jacobian, VELOCITY, along)
    put_three(state.jacobian, POSITION, cross((0.0, 0.0, state.rotation_rate), along))
    return update(state, residual, variance)


def star_tracker(
    sheet: StarTrackerSheet, sensor: int, filter: Filter, tuning: Tuning, onboard: Onboard
) -> Stage:
    variance = math.radians(sheet.noise_deg) ** 2
    return Stage(_fuse_attitude, aid_state(filter, tuning, sensor, variance=variance))


@kernel
def _fuse_attitude(aid: Record, bus: Record) -> int:
    state, measured = (
        referred(aid.filter)[0],
        quaternion.quat(bus.samples[aid.sensor].q_inertial_body),
    )
    believed = quaternion.quat(state.attitude)
    residual = quaternion.to_rotation_vector(
        quaternion.multiply(measured, quaternion.conjugate(believed))
    )
    if recovering(aid):
        doubt(state, ATTITUDE, 3, norm(residual))
    accepted = True
    for axis in range(3):
        state.jacobian[ATTITUDE + axis] = 1.0
        accepted &= update(state, residual[axis], aid.variance)
    return conclude(aid, state, bus, accepted)


def satellite_navigation(
    sheet: SatelliteNavigationSheet, sensor: int, filter: Filter, tuning: Tuning, onboard: Onboard
) -> Stage:
    aid = aid_state(
        filter,
        tuning,
        sensor,
        position_variance=sheet.position_noise_m**2,
        velocity_variance=sheet.velocity_noise_m_s**2,
    )
    return Stage(_fuse_fix, aid)


@kernel
def _fuse_fix(aid: Record, bus: Record) -> int:
    state, sample = referred(aid.filter)[0], bus.samples[aid.sensor]
    angle, position = state.rotation_rate * state.time, vec(state.position)
    offset = sub(turn_about_z(vec(sample.position_fixed), angle), position)
    slip = sub(
        turn_about_z(vec(sample.velocity_fixed), angle),
        ground_velocity(state.rotation_rate, position, vec(state.velocity)),
    )
    if recovering(aid):
        doubt(state, POSITION, 3, norm(offset))
        doubt(state, VELOCITY, 3, norm(slip))
    axes = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    accepted = True
    for axis in range(3):
        state.jacobian[POSITION + axis] = 1.0
        accepted &= update(state, offset[axis], aid.position_variance)
        accepted &= _fuse_ground_speed(state, axes[axis], slip[axis], aid.velocity_variance)
    return conclude(aid, state, bus, accepted)
