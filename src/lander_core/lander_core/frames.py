"""The east-north-up frame of a site, which turns with the planet."""

import math
from functools import cached_property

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

_QUARTER_TURN = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
_PARTS_OF_A_TURN = np.array([np.diag([1.0, 1.0, 0.0]), _QUARTER_TURN, np.diag([0.0, 0.0, 1.0])])


class SiteFrame:
    """East, north and up at `origin_fixed`. `axes_fixed` holds them as rows."""

    def __init__(self, planet: Planet, origin_fixed: Array) -> None:
        self.origin_fixed: Array = np.array(origin_fixed, dtype=float)
        x, y, z = (self.origin_fixed / np.linalg.norm(self.origin_fixed)).tolist()
        longitude = math.atan2(y, x)
        east_x, east_y = -math.sin(longitude), math.cos(longitude)
        north = (-z * east_y, z * east_x, x * east_y - y * east_x)  # up × east
        self.axes_fixed: Array = np.array([(east_x, east_y, 0.0), north, (x, y, z)])
        self._gm, self._rate = planet.gm_m3_s2, planet.rotation_rad_s
        self._origin_site = self.axes_fixed @ self.origin_fixed
        self._time_s, self._axes, self._carried = math.nan, self.axes_fixed, self.axes_fixed

    @cached_property
    def packed(self) -> Record:
        return record(
            origin=self.origin_fixed, axes=self.axes_fixed, gm=self._gm, rotation_rate=self._rate
        )

    @cached_property
    def _tables(self) -> Array:
        """The axes in inertial space are three tables times the cosine and the sine of the planet's
        angle, and 1. A second set gives the ground's velocity from a position."""
        axes = self.axes_fixed @ _PARTS_OF_A_TURN
        return np.concatenate([axes, -self._rate * axes @ _QUARTER_TURN], 1).reshape(3, 18)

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


def inertial_to_fixed(planet: Planet, times_s: Array) -> Array:
    """For each time, the matrix that rotates inertial vectors into planet-fixed axes."""
    angle, zero = planet.rotation_rad_s * times_s, np.zeros(len(times_s))
    cosine, sine = np.cos(angle), np.sin(angle)
    rows = [[cosine, sine, zero], [-sine, cosine, zero], [zero, zero, zero + 1.0]]
    return np.array(rows).transpose(2, 0, 1)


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
