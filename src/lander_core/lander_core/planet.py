"""The central body. Its inertial and fixed frames coincide at time 0 and share the +Z axis."""

import math

import numpy as np

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Array, Vec, dot, scale
from lander_core.params import Params, Positive

__all__ = ["Planet"]


class Planet(Params):
    """The defaults are the Moon's."""

    gm_m3_s2: Positive = 4.9028e12
    """Gravitational parameter."""
    radius_m: Positive = 1_737_400.0
    """Radius of the reference sphere."""
    rotation_rad_s: float = 2.6617e-6
    """Sidereal rotation about +Z."""

    def fixed_to_inertial(self, time_s: float) -> Array:
        """The matrix that rotates planet-fixed vectors into inertial axes."""
        angle = self.rotation_rad_s * time_s
        cosine, sine = math.cos(angle), math.sin(angle)
        return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])

    def ground_velocity(self, position_inertial: Array, velocity_inertial: Array) -> Array:
        """Velocity relative to the rotating planet, still in inertial axes."""
        x, y, _ = position_inertial
        carried: Array = self.rotation_rad_s * np.array([-y, x, 0.0])
        return velocity_inertial - carried

    def point(self, latitude_rad: float, longitude_rad: float, height_m: float = 0.0) -> Array:
        """The planet-fixed position of a point above the reference sphere."""
        across = math.cos(latitude_rad)
        up: Array = np.array(
            [
                across * math.cos(longitude_rad),
                across * math.sin(longitude_rad),
                math.sin(latitude_rad),
            ]
        )
        return up * (self.radius_m + height_m)


@kernel
def point_mass_gravity(gm: float, position: Vec) -> Vec:
    squared = dot(position, position)
    return scale(position, -gm / (squared * math.sqrt(squared)))


@kernel
def ground_velocity(rotation_rate: float, position: Vec, velocity: Vec) -> Vec:
    """Velocity relative to the rotating planet, still in inertial axes."""
    return (
        velocity[0] + rotation_rate * position[1],
        velocity[1] - rotation_rate * position[0],
        velocity[2],
    )
