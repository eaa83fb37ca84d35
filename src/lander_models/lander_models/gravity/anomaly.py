"""Gravity beyond the point mass, taken from a plugin once a cycle.

The plugin is asked at the middle of the cycle and its answer is held, which is second-order
accurate in the anomaly. The point mass, nearly all of gravity, is integrated to fourth order.
"""

from lander_core.compiled.environment import gravity_at
from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import (
    ZERO,
    Vec,
    add_scaled,
    sub,
    turn_about_z,
)
from lander_core.planet import point_mass_gravity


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
