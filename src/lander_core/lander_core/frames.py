"""The east-north-up frame of a site, which turns with the planet."""

import math

import numpy as np

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import (
    Array,
    Vec,
    apply,
    apply_transposed,
    arr,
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

    def state(self, estimate: Estimate) -> tuple[Array, Array]:
        """The vehicle's position, and its velocity over the ground, in this frame."""
        return _state_arrays(
            self.packed, estimate.time_s, estimate.position_inertial, estimate.velocity_inertial
        )

    def to_inertial(self, vector_site: Array, time_s: float) -> Array:
        """Rotate a vector into inertial axes."""
        return np.array(site_to_inertial(self.packed, time_s, vec(vector_site)))

    def from_inertial(self, vector_inertial: Array, time_s: float) -> Array:
        """Rotate a vector into this frame's axes."""
        return np.array(inertial_to_site(self.packed, time_s, vec(vector_inertial)))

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


@kernel
def _state_arrays(
    frame: Record, time: float, position: Array, velocity: Array
) -> tuple[Array, Array]:
    position_site, velocity_site = site_state(frame, time, vec(position), vec(velocity))
    return arr(position_site), arr(velocity_site)
