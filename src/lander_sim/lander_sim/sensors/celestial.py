"""The star tracker and the satellite-navigation receiver. Neither is ever occulted."""

import math

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import (
    ATTITUDE,
    FIX,
)
from lander_core.compiled.scene import SCENE, offer
from lander_core.compiled.stage import Stage
from lander_core.datasheets import SatelliteNavigationSheet, StarTrackerSheet
from lander_core.maths.quaternion import from_rotation_vector, multiply, quat
from lander_core.maths.streams import Gaussians, draw
from lander_core.maths.vector import (
    norm,
    put,
    scale,
    turn_about_z,
    vec,
)
from lander_core.planet import ground_velocity
from lander_core.samples import AttitudeSample, FixSample
from lander_core.truth import World
from lander_sim.sensors.mounting import position_of, true_placement, velocity_of


class StarTracker:
    Params = StarTrackerSheet
    sample_type = AttitudeSample

    def __init__(self, sheet: StarTrackerSheet, world: World) -> None:
        self._noise = Gaussians(world.random(), width=3)
        state = record(
            place=true_placement(sheet, world, sheet.misalignment_deg),
            sigma=math.radians(sheet.noise_deg),
            max_rate=math.radians(sheet.max_rate_deg_s),
            period_ns=round(sheet.period_s * 1e9),
            due_ns=0,
            noise=self._noise.handle,
        )
        self.stage = Stage(_track_stars, state, on=SCENE)


class SatelliteNavigation:
    Params = SatelliteNavigationSheet
    sample_type = FixSample

    def __init__(self, sheet: SatelliteNavigationSheet, world: World) -> None:
        self._noise = Gaussians(world.random(), width=6)
        state = record(
            place=true_placement(sheet, world),
            position_sigma=sheet.position_noise_m,
            velocity_sigma=sheet.velocity_noise_m_s,
            rotation_rate=world.scenario.planet.rotation_rad_s,
            period_ns=round(sheet.period_s * 1e9),
            due_ns=0,
            noise=self._noise.handle,
        )
        self.stage = Stage(_fix, state, on=SCENE)


@kernel
def _due(state: Record, stamp_ns: int) -> bool:
    if stamp_ns < state.due_ns:
        return False
    state.due_ns = stamp_ns + state.period_ns
    return True


@kernel
def _track_stars(state: Record, scene: Record) -> int:
    truth = scene.truth
    if _due(state, truth.stamp_ns) and norm(vec(truth.rate_body)) <= state.max_rate:
        error = from_rotation_vector(scale(vec(draw(state.noise)), state.sigma))
        attitude = multiply(quat(truth.q_inertial_body), quat(state.place.q_body_sensor))
        put(offer(scene, ATTITUDE).q_inertial_body, multiply(attitude, error))
    return NEXT


@kernel
def _fix(state: Record, scene: Record) -> int:
    truth = scene.truth
    if _due(state, truth.stamp_ns):
        sample, noise = offer(scene, FIX), draw(state.noise)
        position = position_of(state.place, truth)
        angle = -state.rotation_rate * (truth.stamp_ns / 1e9)
        velocity = ground_velocity(state.rotation_rate, position, velocity_of(state.place, truth))
        position, velocity = turn_about_z(position, angle), turn_about_z(velocity, angle)
        for i in range(3):
            sample.position_fixed[i] = position[i] + state.position_sigma * noise[i]
            sample.velocity_fixed[i] = velocity[i] + state.velocity_sigma * noise[3 + i]
    return NEXT
