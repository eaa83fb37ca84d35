"""The slant-range altimeter and the Doppler velocimeter."""

import math

import numpy as np

from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.environment import handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import (
    RANGE,
    VELOCITY,
)
from lander_core.compiled.scene import SCENE, offer
from lander_core.compiled.stage import Stage
from lander_core.datasheets import AltimeterSheet, DopplerSheet
from lander_core.maths.ground import terrain_range
from lander_core.maths.quaternion import multiply, quat, rotate, rotate_back
from lander_core.maths.streams import Gaussians, draw
from lander_core.maths.vector import (
    add,
    add_scaled,
    norm,
    put,
    scale,
    unit,
    vec,
)
from lander_core.planet import ground_velocity
from lander_core.samples import RangeSample, VelocitySample
from lander_core.truth import World
from lander_models.placement import steepest, to_sensor
from lander_sim.sensors.mounting import position_of, true_placement, velocity_of


class Altimeter:
    Params = AltimeterSheet
    sample_type = RangeSample

    def __init__(self, sheet: AltimeterSheet, world: World) -> None:
        self._beams = np.array(sheet.beams)
        self._noise = Gaussians(world.random(), width=1)
        bias, scale_error = world.random("errors").normal(size=2)
        state = record(
            place=true_placement(sheet, world, sheet.misalignment_deg),
            bias=bias * sheet.bias_sigma_m,
            gain=1.0 + scale_error * sheet.scale_sigma,
            beams=reference(self._beams),
            max_range=sheet.max_range_m,
            least_cosine=math.cos(math.radians(sheet.max_incidence_deg)),
            noise_floor=sheet.noise_m,
            noise_fraction=sheet.noise_fraction,
            radius=world.scenario.planet.radius_m,
            rotation_rate=world.scenario.planet.rotation_rad_s,
            terrain=handle_of(world.terrain),
            noise=self._noise.handle,
        )
        self.stage = Stage(_range, state, on=SCENE)


@kernel
def _range(state: Record, scene: Record) -> int:
    """Along the beam that is nearest to straight down."""
    truth, beams = scene.truth, referred(state.beams)
    if truth.altitude_m > state.max_range:
        return NEXT
    origin = position_of(state.place, truth)
    attitude = multiply(quat(truth.q_inertial_body), quat(state.place.q_body_sensor))
    beam, cosine = steepest(beams, rotate_back(attitude, unit(origin)))
    if cosine < state.least_cosine:
        return NEXT
    distance = terrain_range(
        state.terrain,
        state.radius,
        planet_angle=state.rotation_rate * truth.stamp_ns / 1e9,
        origin=origin,
        direction=rotate(attitude, vec(beams[beam])),
        first_height_m=norm(vec(truth.position_inertial)) - truth.altitude_m - state.radius,
    )
    if 0.0 <= distance <= state.max_range:
        sample, sigma = offer(scene, RANGE), state.noise_floor + state.noise_fraction * distance
        sample.range_m = state.gain * distance + state.bias + sigma * draw(state.noise)[0]
        sample.beam = beam
    return NEXT


class Doppler:
    Params = DopplerSheet
    sample_type = VelocitySample

    def __init__(self, sheet: DopplerSheet, world: World) -> None:
        self._noise = Gaussians(world.random(), width=3)
        errors = world.random("errors")
        state = record(
            place=true_placement(sheet, world, sheet.misalignment_deg),
            bias=errors.normal(size=3) * sheet.bias_sigma_m_s,
            gain=1.0 + errors.normal() * sheet.scale_sigma,
            max_altitude=sheet.max_altitude_m,
            max_speed=sheet.max_speed_m_s,
            noise_floor=sheet.noise_m_s,
            noise_fraction=sheet.noise_fraction,
            rotation_rate=world.scenario.planet.rotation_rad_s,
            noise=self._noise.handle,
        )
        self.stage = Stage(_velocity, state, on=SCENE)


@kernel
def _velocity(state: Record, scene: Record) -> int:
    truth = scene.truth
    if truth.altitude_m > state.max_altitude:
        return NEXT
    position, velocity = position_of(state.place, truth), velocity_of(state.place, truth)
    over_ground = ground_velocity(state.rotation_rate, position, velocity)
    exact = to_sensor(state.place, rotate_back(quat(truth.q_inertial_body), over_ground))
    sigma = state.noise_floor + state.noise_fraction * norm(exact)
    measured = add_scaled(
        add(scale(exact, state.gain), vec(state.bias)), vec(draw(state.noise)), sigma
    )
    if norm(exact) <= state.max_speed:
        sample = offer(scene, VELOCITY)
        put(sample.velocity_body, measured)
        # A sigma worked out from the true speed would give that speed away.
        sample.variance_m2_s2 = (state.noise_floor + state.noise_fraction * norm(measured)) ** 2
    return NEXT
