"""From the acceleration that a law wants to thrust, attitude and body rate."""

import numpy as np

from lander_core.compiled.kernel import Record, kernel
from lander_core.frames import site_state, site_to_inertial
from lander_core.maths import quaternion
from lander_core.maths.quaternion import Quat, quat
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
    vec,
)
from lander_core.planet import ground_velocity, point_mass_gravity
from lander_core.signals import Demand, Estimate

__all__ = ["over_site", "point_thrust", "steer", "thrust_needed"]

_NO_JERK = np.zeros(3)


def steer(
    acceleration_inertial: Array,
    estimate: Estimate,
    previous: Demand,
    jerk_inertial: Array | None = None,
) -> Demand:
    """The demand under which the engine gives this acceleration. Gravity is not included.

    The estimated misalignment and thrust error are cancelled. The target attitude turns from the
    previous one by the shortest way, so it never rolls and is regular when thrust is vertical.
    Give the acceleration's rate of change too, if known: attitude control then does not lag.
    """
    jerk = _NO_JERK if jerk_inertial is None else jerk_inertial
    # Each further argument of a kernel would cost as much as joining them all.
    given = (acceleration_inertial, jerk, estimate.thrust_gain_body, previous.q_inertial_body)
    numbers = np.concatenate(given, dtype=float)
    if len(numbers) != 13:
        raise ValueError("expected three numbers in each vector, and four in the quaternion")
    thrust_per_kg = _aim_in_place(numbers)
    return Demand(numbers[:4], estimate.mass_kg * thrust_per_kg, numbers[4:7])


@kernel
def point_thrust(bus: Record, acceleration_inertial: Vec, jerk_inertial: Vec) -> None:
    """`steer` for a stage: fills in the thrust, attitude and body rate of `bus.demand`."""
    gain_body, mass = vec(bus.estimate.thrust_gain_body), bus.estimate.mass_kg
    point_engine(bus, acceleration_inertial, jerk_inertial, gain_body, mass)


@kernel
def point_engine(bus: Record, acceleration: Vec, jerk: Vec, gain_body: Vec, mass: float) -> None:
    """Likewise, for an engine and a mass other than the estimated ones."""
    last = quat(bus.progress.previous.q_inertial_body)
    thrust_per_kg, attitude, rate = _aim(acceleration, jerk, gain_body, last)
    bus.demand.thrust_n = mass * thrust_per_kg
    put(bus.demand.q_inertial_body, attitude)
    put(bus.demand.rate_body, rate)


@kernel
def _aim(acceleration: Vec, jerk: Vec, gain_body: Vec, last: Quat) -> tuple[float, Quat, Vec]:
    size, gain = norm(acceleration), norm(gain_body)
    if size < 1e-9:
        return 0.0, last, ZERO
    axis = quaternion.rotate(last, scale(gain_body, 1.0 / gain))
    turn = quaternion.shortest_arc(axis, scale(acceleration, 1.0 / size))
    attitude = quaternion.normalise(quaternion.multiply(turn, last))
    turning = scale(cross(acceleration, jerk), 1.0 / dot(acceleration, acceleration))
    return size / gain, attitude, quaternion.rotate_back(attitude, turning)


@kernel
def _aim_in_place(numbers: Array) -> float:
    """`_aim` on its arguments end to end, which the attitude and the rate overwrite."""
    acceleration, jerk, gain_body = vec(numbers), vec(numbers[3:]), vec(numbers[6:])
    thrust_per_kg, attitude, rate = _aim(acceleration, jerk, gain_body, quat(numbers[9:]))
    put(numbers, (*attitude, *rate))
    return thrust_per_kg


@kernel
def over_site(bus: Record, frame: Record) -> tuple[Vec, Vec]:
    """`SiteFrame.state` for a stage, whose `frame` is usually `bus.progress.site_frame`."""
    position, velocity = vec(bus.progress.position_inertial), vec(bus.estimate.velocity_inertial)
    return site_state(frame, bus.estimate.time_s, position, velocity)


@kernel
def unplanned_acceleration(bus: Record) -> Vec:
    """What a plan over a still, round planet leaves out: Coriolis, centripetal and anomaly."""
    rate, position = bus.progress.site_frame.rotation_rate, vec(bus.progress.position_inertial)
    spin = (0.0, 0.0, rate)
    over_ground = ground_velocity(rate, position, vec(bus.estimate.velocity_inertial))
    steady = cross(spin, add_scaled(cross(spin, position), over_ground, 2.0))
    return sub(steady, vec(bus.estimate.gravity_anomaly_inertial))


@kernel
def thrust_needed(bus: Record, frame: Record, acceleration_site: Vec) -> Vec:
    """The inertial thrust acceleration that gives this acceleration in a site's frame."""
    wanted = site_to_inertial(frame, bus.estimate.time_s, acceleration_site)
    gravity = point_mass_gravity(frame.gm, vec(bus.progress.position_inertial))
    return sub(add(wanted, unplanned_acceleration(bus)), gravity)
