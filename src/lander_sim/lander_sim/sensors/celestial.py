"""The star tracker and the satellite-navigation receiver. Neither is ever occulted."""

import math

import numpy as np

from lander_core.compiled.kernel import kernel
from lander_core.datasheets import SatelliteNavigationSheet, StarTrackerSheet
from lander_core.maths.quaternion import from_rotation_vector, multiply, quat
from lander_core.maths.streams import Noise
from lander_core.maths.vector import Array, add_scaled, arr, scale, turn_about_z, vec
from lander_core.planet import ground_velocity
from lander_core.samples import AttitudeSample, FixSample
from lander_core.truth import Truth, World


class _Periodic:
    def __init__(self, period_s: float) -> None:
        self._period_ns = round(period_s * 1e9)
        self._due_ns = 0

    def due(self, stamp_ns: int) -> bool:
        if stamp_ns < self._due_ns:
            return False
        self._due_ns = stamp_ns + self._period_ns
        return True


class StarTracker:
    Params = StarTrackerSheet
    sample_type = AttitudeSample

    def __init__(self, sheet: StarTrackerSheet, world: World) -> None:
        self._sigma = math.radians(sheet.noise_deg)
        self._max_rate = math.radians(sheet.max_rate_deg_s)
        self._schedule = _Periodic(sheet.period_s)
        self._noise = Noise(world.random(), width=3)

    def measure(self, truth: Truth, triggered: bool) -> AttitudeSample | None:
        if not self._schedule.due(truth.stamp_ns):
            return None
        if math.hypot(*truth.rate_body.tolist()) > self._max_rate:
            return None
        attitude = _tilted(truth.q_inertial_body, self._sigma, self._noise.draw())
        return AttitudeSample(truth.stamp_ns, attitude)


@kernel
def _tilted(attitude: Array, sigma: float, noise: Array) -> Array:
    return arr(multiply(quat(attitude), from_rotation_vector(scale(vec(noise), sigma))))


class SatelliteNavigation:
    Params = SatelliteNavigationSheet
    sample_type = FixSample

    def __init__(self, sheet: SatelliteNavigationSheet, world: World) -> None:
        self._sigmas = np.array([sheet.position_noise_m, sheet.velocity_noise_m_s])
        self._rotation_rate = world.scenario.planet.rotation_rad_s
        self._schedule = _Periodic(sheet.period_s)
        self._noise = Noise(world.random(), width=6)

    def measure(self, truth: Truth, triggered: bool) -> FixSample | None:
        if not self._schedule.due(truth.stamp_ns):
            return None
        position, velocity = _fix(
            truth.position_inertial,
            truth.velocity_inertial,
            self._rotation_rate,
            truth.stamp_ns / 1e9,
            self._sigmas,
            self._noise.draw(),
        )
        return FixSample(truth.stamp_ns, position, velocity)


@kernel
def _fix(
    position: Array, velocity: Array, rotation_rate: float, time: float, sigmas: Array, noise: Array
) -> tuple[Array, Array]:
    position_sigma, velocity_sigma = sigmas[0], sigmas[1]
    over_ground = ground_velocity(rotation_rate, vec(position), vec(velocity))
    angle = -rotation_rate * time
    return (
        arr(add_scaled(turn_about_z(vec(position), angle), vec(noise), position_sigma)),
        arr(add_scaled(turn_about_z(over_ground, angle), vec(noise[3:]), velocity_sigma)),
    )
