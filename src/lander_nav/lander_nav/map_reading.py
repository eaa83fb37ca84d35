"""Reading the on-board map under the altimeter's spot, when the spot's place is uncertain.

On hilly ground the map is read at the wrong place, which is one more error of the map. It is
treated as such, and never used to correct the horizontal position: over hundreds of metres the
ground is far from linear.
"""

import math

import numpy as np

from lander_core.compiled.kernel import Record, kernel
from lander_core.interfaces import Terrain
from lander_core.maths.vector import (
    Array,
    add,
    add_scaled,
    cross,
    norm,
    put,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_nav.kalman import doubt
from lander_nav.measurements import altimeter_ray
from lander_nav.state import MAP_ERROR, POSITION


def read_map(terrain: Terrain, state: Record, beam_body: Array, distance_m: float) -> float:
    """The map's height at the spot. Widens the map error by what a misplaced spot may add."""
    points, renewal = _around_spot(state, beam_body, distance_m)
    height, first, second = terrain.heights(points).tolist()
    doubt(state, MAP_ERROR, 1, math.hypot(first - height, second - height) * renewal)
    return float(height)


@kernel
def _around_spot(state: Record, beam_body: Array, distance: float) -> tuple[Array, float]:
    """The spot and two points one sigma away, and how much of their mismatch is new."""
    spot = add(vec(state.position), altimeter_ray(state, beam_body, distance))
    spot = turn_about_z(spot, -state.rotation_rate * state.time)
    variance = 0.0
    for i in range(POSITION, POSITION + 3):
        variance += state.covariance[i, i]
    sigma = math.sqrt(0.5 * variance)
    across = unit(cross((0.0, 0.0, 1.0) if abs(unit(spot)[2]) < 0.9 else (1.0, 0.0, 0.0), spot))
    points = np.empty((3, 3))
    put(points[0], spot)
    put(points[1], add_scaled(spot, across, sigma))
    put(points[2], add_scaled(spot, cross(unit(spot), across), sigma))
    moved = norm(sub(spot, vec(state.map_spot)))
    put(state.map_spot, spot)
    return points, math.sqrt(min(2.0 * moved / sigma, 1.0))
