"""The east-north-up frame of a site, which turns with the planet."""

import math

import numpy as np

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import (
    Array,
    Vec,
    apply,
    apply_transposed,
    mat,
    sub,
    turn_about_z,
    vec,
)
from lander_core.planet import Planet, ground_velocity
from lander_core.signals import Estimate

__all__ = ["SiteFrame"]


class SiteFrame:
    """East, north and up at `origin_fixed`. `axes_fixed` holds them as rows."""

    def __init__(self, planet: Planet, origin_fixed: Array) -> None:
        up = origin_fixed / np.linalg.norm(origin_fixed)
        longitude = math.atan2(up[1], up[0])
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        self.origin_fixed: Array = np.array(origin_fixed, dtype=float)
        self.axes_fixed: Array = np.array([east, np.cross(up, east), up])
        self.packed: Record = record(
            origin=self.origin_fixed,
            axes=self.axes_fixed,
            gm=planet.gm_m3_s2,
            rotation_rate=planet.rotation_rad_s,
        )
        self._rate = planet.rotation_rad_s
        self._origin_site = self.axes_fixed @ self.origin_fixed
        # The axes in inertial space are these three tables times the cosine and the sine of the
        # planet's angle, and 1. A second set gives the ground's velocity from a position.
        level, quarter_turn = np.diag([1.0, 1.0, 0.0]), np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]])
        axes = self.axes_fixed @ np.array([level, quarter_turn, np.eye(3) - level])
        self._tables = np.hstack([axes, -self._rate * axes @ quarter_turn]).reshape(3, 18)
        self._time_s, self._axes, self._carried = math.nan, self.axes_fixed, self.axes_fixed

    def state(self, estimate: Estimate) -> tuple[Array, Array]:
        """The vehicle's position, and its velocity over the ground, in this frame."""
        axes, position = self._axes_inertial(estimate.time_s), estimate.position_inertial
        return (
            axes.dot(position) - self._origin_site,
            axes.dot(estimate.velocity_inertial) - self._carried.dot(position),
        )

    def to_inertial(self, vector_site: Array, time_s: float) -> Array:
        """Rotate a vector into inertial axes."""
        vector: Array = self._axes_inertial(time_s).T.dot(vector_site)
        return vector

    def from_inertial(self, vector_inertial: Array, time_s: float) -> Array:
        """Rotate a vector into this frame's axes."""
        vector: Array = self._axes_inertial(time_s).dot(vector_inertial)
        return vector

    def _axes_inertial(self, time_s: float) -> Array:
        if time_s != self._time_s:
            angle = self._rate * time_s
            both = np.array((math.cos(angle), math.sin(angle), 1.0)).dot(self._tables).reshape(6, 3)
            self._time_s, self._axes, self._carried = time_s, both[:3], both[3:]
        return self._axes

    def point_fixed(self, position_site: Array) -> Array:
        """The planet-fixed position of one point or of (n, 3) points of this frame."""
        return self.origin_fixed + position_site @ self.axes_fixed


@kernel
def inertial_to_site(frame: Record, time: float, vector: Vec) -> Vec:
    return apply(mat(frame.axes), turn_about_z(vector, -frame.rotation_rate * time))


@kernel
def site_to_inertial(frame: Record, time: float, vector: Vec) -> Vec:
    return turn_about_z(apply_transposed(mat(frame.axes), vector), frame.rotation_rate * time)


@kernel
def site_state(frame: Record, time: float, position: Vec, velocity: Vec) -> tuple[Vec, Vec]:
    """Inertial position and velocity to those in the site frame."""
    position_fixed = turn_about_z(position, -frame.rotation_rate * time)
    return (
        apply(mat(frame.axes), sub(position_fixed, vec(frame.origin))),
        inertial_to_site(frame, time, ground_velocity(frame.rotation_rate, position, velocity)),
    )
