"""The Doppler velocimeter, the star tracker and satellite navigation."""

import math

from lander_core.compiled.address import NEXT, referred
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.datasheets import DopplerSheet, SatelliteNavigationSheet, StarTrackerSheet
from lander_core.interfaces import Onboard
from lander_core.maths import quaternion
from lander_core.maths.quaternion import Quat, multiply, quat, rotate, rotate_back
from lander_core.maths.vector import Array, Vec, add, cross, put, scale, sub, turn_about_z, vec
from lander_core.planet import ground_velocity
from lander_models.placement import lever_arm, placement
from lander_nav.kalman import begin_rows
from lander_nav.state import ATTITUDE, POSITION, VELOCITY, Filter, put_three, three

_AXES = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@kernel
def sensor_attitude(q_inertial_body: Quat, place: Record, misalignment: Vec) -> Quat:
    mounted = multiply(q_inertial_body, quat(place.q_body_sensor))
    return multiply(mounted, quaternion.from_rotation_vector(misalignment))


@kernel
def _motion_at(state: Record, place: Record) -> tuple[Vec, Vec]:
    """The sensor's position, and its velocity over the ground, in inertial axes."""
    attitude, arm = quat(state.attitude), lever_arm(place, state.mass)
    position = add(vec(state.position), rotate(attitude, arm))
    velocity = add(vec(state.velocity), rotate(attitude, cross(vec(state.rate_body), arm)))
    return position, ground_velocity(state.rotation_rate, position, velocity)


@kernel
def _by_ground_speed(state: Record, jacobian: Array, along: Vec) -> None:
    """The slopes of one inertial component of the velocity over the ground."""
    put_three(jacobian, VELOCITY, along)
    put_three(jacobian, POSITION, cross((0.0, 0.0, state.rotation_rate), along))


def doppler(sheet: DopplerSheet, sensor: int, filter: Filter, onboard: Onboard) -> Stage:
    aid = record(
        filter=filter.reference,
        sensor=sensor,
        place=placement(sheet, onboard.vehicle),
        bias=filter.add_states([sheet.bias_sigma_m_s] * 3),
        scale=filter.add_states([sheet.scale_sigma]),
        misalignment=filter.add_states([math.radians(sheet.misalignment_deg)] * 3),
    )
    return Stage(_velocity, aid)


@kernel
def _velocity(aid: Record, bus: Record) -> int:
    state, sample = referred(aid.filter)[0], bus.samples[aid.sensor]
    q = sensor_attitude(quat(state.attitude), aid.place, three(state.learnt, aid.misalignment))
    velocity = _motion_at(state, aid.place)[1]
    exact = rotate_back(q, velocity)
    predicted = add(scale(exact, 1.0 + state.learnt[aid.scale]), three(state.learnt, aid.bias))
    begin_rows(state, 3)
    put(state.residual, sub(vec(sample.velocity_body), predicted))
    for axis in range(3):
        jacobian, along = state.jacobian[axis], rotate(q, _AXES[axis])
        _by_ground_speed(state, jacobian, along)
        put_three(jacobian, ATTITUDE, cross(along, velocity))
        put_three(jacobian, aid.misalignment, cross(_AXES[axis], exact))
        jacobian[aid.bias + axis], jacobian[aid.scale] = 1.0, exact[axis]
        state.variance[axis] = sample.variance_m2_s2
    return NEXT


def star_tracker(sheet: StarTrackerSheet, sensor: int, filter: Filter, onboard: Onboard) -> Stage:
    aid = record(
        filter=filter.reference,
        sensor=sensor,
        place=placement(sheet, onboard.vehicle),
        bias=filter.add_states([math.radians(sheet.misalignment_deg)] * 3),
        variance=math.radians(sheet.noise_deg) ** 2,
    )
    return Stage(_attitude, aid)


@kernel
def _attitude(aid: Record, bus: Record) -> int:
    state, measured = referred(aid.filter)[0], quat(bus.samples[aid.sensor].q_inertial_body)
    q = sensor_attitude(quat(state.attitude), aid.place, three(state.learnt, aid.bias))
    begin_rows(state, 3)
    put(state.residual, quaternion.to_rotation_vector(multiply(quaternion.conjugate(q), measured)))
    for axis in range(3):
        put_three(state.jacobian[axis], ATTITUDE, rotate(q, _AXES[axis]))
        state.jacobian[axis, aid.bias + axis] = 1.0
        state.variance[axis] = aid.variance
    return NEXT


def satellite_navigation(
    sheet: SatelliteNavigationSheet, sensor: int, filter: Filter, onboard: Onboard
) -> Stage:
    aid = record(
        filter=filter.reference,
        sensor=sensor,
        place=placement(sheet, onboard.vehicle),
        position_variance=sheet.position_noise_m**2 + sheet.position_sigma_m**2,
        velocity_variance=sheet.velocity_noise_m_s**2,
    )
    return Stage(_fix, aid)


@kernel
def _fix(aid: Record, bus: Record) -> int:
    state, sample = referred(aid.filter)[0], bus.samples[aid.sensor]
    angle = state.rotation_rate * state.time
    position, velocity = _motion_at(state, aid.place)
    begin_rows(state, 6)
    put_three(state.residual, 0, sub(vec(sample.position_fixed), turn_about_z(position, -angle)))
    put_three(state.residual, 3, sub(vec(sample.velocity_fixed), turn_about_z(velocity, -angle)))
    for axis in range(3):
        along = turn_about_z(_AXES[axis], angle)
        put_three(state.jacobian[axis], POSITION, along)
        _by_ground_speed(state, state.jacobian[3 + axis], along)
        state.variance[axis] = aid.position_variance
        state.variance[3 + axis] = aid.velocity_variance
    return NEXT
