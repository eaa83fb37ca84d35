"""The true ground as a mesh that is fine under the vehicle and coarse far away."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lander_core.assembly.dispersion import draw
from lander_core.assembly.flight_software import build_model
from lander_core.frames import SiteFrame
from lander_core.interfaces import Terrain
from lander_core.maths.vector import Array
from lander_core.planet import Planet
from lander_core.scenario import Scenario
from lander_ros.display.viewpoint import Moving

_RELIEF_REACH_M = 30_000.0  # beyond it the ground is level, so that a global map stays unread
_SLOW_SHARE = 0.3  # of orbital speed
_WIDEST_RING_RAD = 0.04
_SUN = np.array([0.7, 0.5, 0.51])  # east, north and up: low, so that relief shows


@dataclass(frozen=True)
class Mesh:
    points_fixed: Array  # (n, 3)
    triangles: NDArray[np.int64]  # (m, 3) rows of the points, anticlockwise from above
    shades: Array  # (n,) from 0 to 1


def true_terrain(scenario: Scenario, seed: int | None) -> Terrain | None:
    """As the simulator builds it."""
    terrain: Terrain | None = build_model(
        draw(scenario, seed).scenario, "environment", "terrain", seed or 0
    )
    return terrain


class Ground:
    """`span_m` holds the radii of the first ring and the last, and a ring has `sectors` points."""

    def __init__(
        self, planet: Planet, terrain: Terrain | None, span_m: tuple[float, float], sectors: int
    ) -> None:
        self._planet, self._terrain, self._span_m, self._sectors = planet, terrain, span_m, sectors
        self._zenith = np.zeros(3)

    def around(self, centre_fixed: Array, altitude_m: float = 0.0) -> Mesh:
        """With the detail that can be seen from this altitude."""
        self._zenith = centre_fixed / np.linalg.norm(centre_fixed)
        span_m = (max(self._span_m[0], 0.1 * altitude_m), self._span_m[1])
        return _mesh(self._planet, self._terrain, centre_fixed, span_m, self._sectors)

    def follow(self, state: Moving) -> Mesh | None:
        """A new mesh, if a low and slow vehicle has left the fine part of the last."""
        planet = self._planet
        velocity = planet.ground_velocity(state.position_inertial, state.velocity_inertial)
        here = state.position_inertial @ planet.fixed_to_inertial(state.stamp_ns / 1e9)
        moved_m = planet.radius_m * math.dist(here / np.linalg.norm(here), self._zenith)
        fine_m = 2.0 * max(state.altitude_m, 0.0) + 5.0 * self._span_m[0]
        slow = math.hypot(*velocity) < _SLOW_SHARE * math.sqrt(planet.gm_m3_s2 / planet.radius_m)
        if slow and moved_m > fine_m and state.altitude_m < _RELIEF_REACH_M:
            return self.around(here, state.altitude_m)
        return None


def _mesh(
    planet: Planet,
    terrain: Terrain | None,
    centre_fixed: Array,
    span_m: tuple[float, float],
    sectors: int,
) -> Mesh:
    """Rings about the centre, from the first radius of `span_m` to the second or the antipode."""
    first_rad, last_rad = (min(radius_m / planet.radius_m, math.pi) for radius_m in span_m)
    rings = [0.0, first_rad]
    while rings[-1] < last_rad:  # spaced so that the cells are square
        width = min(rings[-1] * 2.0 * math.pi / sectors, _WIDEST_RING_RAD)
        rings.append(min(rings[-1] + width, last_rad))
    away, bearing = np.meshgrid(rings, np.arange(sectors) * 2.0 * math.pi / sectors, indexing="ij")
    axes = SiteFrame(planet, centre_fixed).axes_fixed
    across = np.sin(away)
    zenith = np.stack([across * np.cos(bearing), across * np.sin(bearing), np.cos(away)], axis=-1)

    heights = np.zeros(away.shape)
    if terrain:
        near = away * planet.radius_m <= _RELIEF_REACH_M
        heights[near] = terrain.heights(zenith[near] @ axes * planet.radius_m)
        heights[~near] = heights[near][-sectors:].mean()
    points = zenith * (planet.radius_m + heights[..., None])

    around = np.roll(points, -1, axis=1) - np.roll(points, 1, axis=1)
    normals = np.cross(np.gradient(points, axis=0), around)
    normals[0], normals[-1] = normals[1].mean(axis=0), normals[-2]
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    shades = np.clip(0.5 + 0.9 * (normals - zenith) @ _SUN, 0.1, 0.9)

    inner = np.arange(away.size).reshape(away.shape)[:-1]
    beside = np.roll(inner, -1, axis=1)
    triangles = np.vstack(
        [
            np.stack([inner, inner + sectors, beside + sectors], axis=-1).reshape(-1, 3),
            np.stack([inner, beside + sectors, beside], axis=-1)[1:].reshape(-1, 3),
        ]
    )
    return Mesh(points.reshape(-1, 3) @ axes, triangles, shades.ravel())
