"""The slant-range altimeter and the Doppler velocimeter."""

import math

import numpy as np

from lander_core.compiled.kernel import kernel
from lander_core.datasheets import AltimeterSheet, DopplerSheet
from lander_core.maths.ground import sphere_range, terrain_range
from lander_core.maths.quaternion import quat, rotate, rotate_back
from lander_core.maths.streams import Noise, scalar_noise
from lander_core.maths.vector import Array, Vec, add_scaled, dot, norm, put, unit, vec
from lander_core.planet import ground_velocity
from lander_core.samples import RangeSample, VelocitySample
from lander_core.truth import Truth, World


class Altimeter:
    Params = AltimeterSheet
    sample_type = RangeSample

    def __init__(self, sheet: AltimeterSheet, world: World) -> None:
        self._sheet = sheet
        self._beams = np.array(sheet.beams)
        self._least_cosine = math.cos(math.radians(sheet.max_incidence_deg))
        self._planet = world.scenario.planet
        self._terrain = world.terrain
        self._noise = scalar_noise(world.random())

    def measure(self, truth: Truth, triggered: bool) -> RangeSample | None:
        sheet = self._sheet
        if truth.altitude_m > sheet.max_range_m:
            return None
        beam, cosine, direction, ground_radius, distance = _aim(
            self._beams, truth.position_inertial, truth.q_inertial_body, truth.altitude_m
        )
        if cosine < self._least_cosine:
            return None
        if self._terrain:
            distance, _ = terrain_range(
                self._terrain,
                self._planet.radius_m,
                self._planet.rotation_rad_s * truth.stamp_ns / 1e9,
                vec(truth.position_inertial),
                direction,
                ground_radius - self._planet.radius_m,
            )
        if not 0.0 <= distance <= sheet.max_range_m:
            return None
        distance += (sheet.noise_m + sheet.noise_fraction * distance) * next(self._noise)
        return RangeSample(truth.stamp_ns, distance, beam)


@kernel
def _aim(
    beams: Array, position: Array, attitude: Array, altitude: float
) -> tuple[int, float, Vec, float, float]:
    """The beam nearest to straight down, and its range to a sphere through the ground below."""
    origin, q = vec(position), quat(attitude)
    up_body = rotate_back(q, unit(origin))
    best, best_cosine = 0, -2.0
    for n in range(len(beams)):
        cosine = -dot((beams[n, 0], beams[n, 1], beams[n, 2]), up_body)
        if cosine > best_cosine:
            best, best_cosine = n, cosine
    direction = rotate(q, (beams[best, 0], beams[best, 1], beams[best, 2]))
    ground_radius = norm(origin) - altitude
    return (
        best,
        best_cosine,
        direction,
        ground_radius,
        sphere_range(origin, direction, ground_radius),
    )


class Doppler:
    Params = DopplerSheet
    sample_type = VelocitySample

    def __init__(self, sheet: DopplerSheet, world: World) -> None:
        self._sheet = sheet
        self._rotation_rate = world.scenario.planet.rotation_rad_s
        self._noise = Noise(world.random(), width=3)

    def measure(self, truth: Truth, triggered: bool) -> VelocitySample | None:
        sheet = self._sheet
        if truth.altitude_m > sheet.max_altitude_m:
            return None
        velocity = self._noise.draw()
        speed, reported_sigma = _doppler(
            truth.position_inertial,
            truth.velocity_inertial,
            truth.q_inertial_body,
            self._rotation_rate,
            sheet.noise_m_s,
            sheet.noise_fraction,
            velocity,
        )
        if speed > sheet.max_speed_m_s:
            return None
        return VelocitySample(truth.stamp_ns, velocity, reported_sigma**2)


@kernel
def _doppler(
    position: Array,
    velocity: Array,
    attitude: Array,
    rotation_rate: float,
    floor: float,
    fraction: float,
    reading: Array,
) -> tuple[float, float]:
    """Turn the unit noise in `reading` into the sample. Returns the true speed, and a sigma."""
    exact = rotate_back(
        quat(attitude), ground_velocity(rotation_rate, vec(position), vec(velocity))
    )
    measured = add_scaled(exact, vec(reading), floor + fraction * norm(exact))
    put(reading, measured)
    # A sigma worked out from the true speed would give that speed away.
    return norm(exact), floor + fraction * norm(measured)
