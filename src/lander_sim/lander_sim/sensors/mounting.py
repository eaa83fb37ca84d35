"""Where a sensor really sits."""

import math

from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.plain import plain
from lander_core.datasheets import Placed
from lander_core.maths.quaternion import from_rotation_vector, multiply, quat, rotate
from lander_core.maths.vector import Vec, add, cross, vec
from lander_core.truth import World
from lander_models.placement import lever_arm, placement


def true_placement(sheet: Placed, world: World, misalignment_deg: float = 0.0) -> Record:
    """With the errors of its place and mounting, and with that of the centre of mass."""
    shift, twist = world.random("mounting").normal(size=(2, 3))
    place = placement(sheet, world.scenario.vehicle)
    shift = shift * sheet.position_sigma_m - world.scenario.errors.centre_of_mass_m
    place.arm_without_mass += shift
    turn = plain(from_rotation_vector)((twist * math.radians(misalignment_deg)).tolist())
    place.q_body_sensor = plain(multiply)(place.q_body_sensor.tolist(), turn)
    return place


@kernel
def position_of(place: Record, truth: Record) -> Vec:
    """The sensor's, in inertial axes."""
    arm = lever_arm(place, truth.mass_kg)
    return add(vec(truth.position_inertial), rotate(quat(truth.q_inertial_body), arm))


@kernel
def velocity_of(place: Record, truth: Record) -> Vec:
    circling = cross(vec(truth.rate_body), lever_arm(place, truth.mass_kg))
    return add(vec(truth.velocity_inertial), rotate(quat(truth.q_inertial_body), circling))
