"""Gravity beyond the point mass, taken from a plugin once a cycle.

The plugin is asked at the middle of the cycle and its answer is held, which is second-order
accurate in the anomaly. The point mass, nearly all of gravity, is integrated to fourth order.
"""

from lander_core.compiled.environment import gravity_at
from lander_core.compiled.kernel import Record, kernel
from lander_core.interfaces import Gravity
from lander_core.maths.vector import (
    ZERO,
    Array,
    Vec,
    add_scaled,
    arr,
    norm,
    put,
    sub,
    turn_about_z,
    vec,
)
from lander_core.planet import point_mass_gravity


def sample_anomaly(gravity: Gravity, body: Record, time_s: float, cycle_s: float) -> None:
    """Set `body.modelled_anomaly` from its position, velocity, gm and rotation_rate."""
    point_fixed, _ = midpoint(body, time_s, cycle_s)
    _store(body, point_fixed, gravity.acceleration(point_fixed), time_s + 0.5 * cycle_s)


@kernel
def midpoint(body: Record, time: float, cycle: float) -> tuple[Array, float]:
    """The planet-fixed position and the radius halfway through a cycle of free fall."""
    position = vec(body.position)
    middle = add_scaled(position, vec(body.velocity), 0.5 * cycle)
    middle = add_scaled(middle, point_mass_gravity(body.gm, position), 0.125 * cycle * cycle)
    return arr(turn_about_z(middle, -body.rotation_rate * (time + 0.5 * cycle))), norm(middle)


@kernel
def _store(body: Record, point_fixed: Array, gravity: Array, time: float) -> None:
    anomaly = sub(vec(gravity), point_mass_gravity(body.gm, vec(point_fixed)))
    put(body.modelled_anomaly, turn_about_z(anomaly, body.rotation_rate * time))


@kernel
def halfway(gm: float, position: Vec, velocity: Vec, cycle: float) -> Vec:
    """The inertial position in the middle of a cycle of free fall."""
    middle = add_scaled(position, velocity, 0.5 * cycle)
    return add_scaled(middle, point_mass_gravity(gm, position), 0.125 * cycle * cycle)


@kernel
def gravity_anomaly(gravity: Record, gm: float, position: Vec, planet_angle: float) -> Vec:
    """In inertial axes, at an inertial position, from a model's handle; zero without a model."""
    if not gravity.present:
        return ZERO
    fixed = turn_about_z(position, -planet_angle)
    anomaly = sub(gravity_at(gravity, fixed), point_mass_gravity(gm, fixed))
    return turn_about_z(anomaly, planet_angle)
