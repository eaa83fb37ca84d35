"""Where the ground is: under a point, and along a ray."""

import math

import numpy as np

from lander_core.compiled.environment import ground_height
from lander_core.compiled.kernel import Record, kernel
from lander_core.interfaces import Terrain
from lander_core.maths.vector import Array, Vec, add_scaled, dot, norm, turn_about_z
from lander_core.planet import Planet

_RANGE_TOLERANCE_M = 1e-3
_MAX_ITERATIONS = 30


def on_ground(planet: Planet, terrain: Terrain | None, point_fixed: Array) -> Array:
    """The point on the ground below or above `point_fixed`."""
    height = float(terrain.heights(point_fixed[None])[0]) if terrain else 0.0
    return point_fixed * ((planet.radius_m + height) / float(np.linalg.norm(point_fixed)))


@kernel
def sphere_range(origin: Vec, direction: Vec, radius: float) -> float:
    """Distance along a unit ray to a sphere about the planet's centre; infinite if it misses."""
    closing = -dot(origin, direction)
    distance = norm(origin)
    excess = (distance - radius) * (distance + radius)
    discriminant = closing * closing - excess
    if closing <= 0.0 or discriminant < 0.0:
        return math.inf
    return excess / (closing + math.sqrt(discriminant))


@kernel
def terrain_range(
    terrain: Record,
    radius_m: float,
    planet_angle: float,
    origin: Vec,
    direction: Vec,
    first_height_m: float,
) -> float:
    """Distance along an inertial ray to the terrain behind this handle; infinite if it misses.

    The ray is cut with a sphere through a trial height, and the secant method makes that height
    agree with the terrain. A ridge that hides the point found is not noticed.
    """
    trial, last_trial, last_misfit = first_height_m, math.nan, math.nan
    for _ in range(_MAX_ITERATIONS):
        distance = sphere_range(origin, direction, radius_m + trial)
        if distance == math.inf:
            break
        point = turn_about_z(add_scaled(origin, direction, distance), -planet_angle)
        misfit = ground_height(terrain, point) - trial
        if abs(misfit) < _RANGE_TOLERANCE_M:
            return distance
        gain = (trial - last_trial) / (last_misfit - misfit) if misfit != last_misfit else 1.0
        last_trial, last_misfit = trial, misfit
        trial += misfit * (gain if 0.0 < gain < 5.0 else 1.0)
    return math.inf
