"""From the acceleration that a law wants to thrust, attitude and body rate."""

import numpy as np

from lander_core.compiled.kernel import Record, kernel
from lander_core.frames import site_to_inertial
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
    unit,
    vec,
)
from lander_core.planet import ground_velocity, point_mass_gravity
from lander_core.signals import Demand, Estimate

__all__ = ["steer"]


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
    demand = Demand(np.array(previous.q_inertial_body, dtype=float))
    demand.thrust_n = point_thrust(
        vec(np.asarray(acceleration_inertial, dtype=float)),
        vec(np.zeros(3) if jerk_inertial is None else np.asarray(jerk_inertial, dtype=float)),
        vec(estimate.thrust_gain_body),
        estimate.mass_kg,
        demand.q_inertial_body,
        demand.rate_body,
    )
    return demand


@kernel
def point_thrust(
    acceleration: Vec, jerk: Vec, gain_body: Vec, mass: float, attitude: Array, rate_body: Array
) -> float:
    """`steer` for kernels: turns `attitude` in place, fills `rate_body` and returns the thrust."""
    q, squared = quaternion.quat(attitude), dot(acceleration, acceleration)
    if squared < 1e-18:
        put(rate_body, ZERO)
        return 0.0
    turn = quaternion.shortest_arc(quaternion.rotate(q, unit(gain_body)), unit(acceleration))
    q = quaternion.normalise(quaternion.multiply(turn, q))
    put(attitude, q)
    put(rate_body, quaternion.rotate_back(q, scale(cross(acceleration, jerk), 1.0 / squared)))
    return mass * norm(acceleration) / norm(gain_body)


@kernel
def frame_acceleration(rotation_rate: float, position: Vec, velocity: Vec) -> Vec:
    """The Coriolis and centripetal terms: what steady motion over the ground takes."""
    spin = (0.0, 0.0, rotation_rate)
    over_ground = ground_velocity(rotation_rate, position, velocity)
    return cross(spin, add_scaled(cross(spin, position), over_ground, 2.0))


@kernel
def thrust_needed(
    frame: Record, time: float, position: Vec, velocity: Vec, anomaly: Vec, acceleration_site: Vec
) -> Vec:
    """The inertial thrust acceleration that gives this acceleration in a site's frame."""
    wanted = add(
        site_to_inertial(frame, time, acceleration_site),
        frame_acceleration(frame.rotation_rate, position, velocity),
    )
    return sub(wanted, add(point_mass_gravity(frame.gm, position), anomaly))
