"""A state as it is seen from the site."""

import math
from typing import Protocol

import numpy as np
from transforms3d.quaternions import mat2quat, qmult

from lander_core.frames import SiteFrame
from lander_core.maths.vector import Array
from lander_core.planet import Planet


class Moving(Protocol):
    """The truth or an estimate."""

    stamp_ns: int
    position_inertial: Array
    velocity_inertial: Array
    q_inertial_body: Array
    rate_body: Array
    mass_kg: float
    altitude_m: float


class Viewpoint:
    def __init__(self, planet: Planet, site_fixed: Array) -> None:
        self.planet = planet
        self.frame = SiteFrame(planet, site_fixed)
        self.q_fixed_site: Array = np.array(mat2quat(self.frame.axes_fixed.T))

    def spin(self, time_s: float) -> Array:
        """The attitude of the planet in inertial axes."""
        half_turn = 0.5 * self.planet.rotation_rad_s * time_s
        return np.array([math.cos(half_turn), 0.0, 0.0, math.sin(half_turn)])

    def place(self, points_fixed: Array) -> Array:
        """One planet-fixed point, or (n, 3), as east, north and up of the site."""
        return (points_fixed - self.frame.origin_fixed) @ self.frame.axes_fixed.T

    def pose(self, time_s: float, position: Array, q_inertial_body: Array) -> tuple[Array, Array]:
        """An inertial position and attitude in the site frame."""
        w, x, y, z = qmult(self.spin(time_s).tolist(), self.q_fixed_site.tolist())
        q_site_body = np.array(qmult((w, -x, -y, -z), q_inertial_body.tolist()))
        return self.place(position @ self.planet.fixed_to_inertial(time_s)), q_site_body

    def ground_speed(self, position: Array, velocity: Array) -> float:
        return math.hypot(*self.planet.ground_velocity(position, velocity))
