"""Where a sensor sits on the vehicle, and what the vehicle's rotation adds to its readings."""

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.datasheets import Placed
from lander_core.maths.quaternion import from_rotation_vector, quat, rotate, rotate_back
from lander_core.maths.vector import Array, Vec, add_scaled, cross, dot, scale, sub, vec
from lander_core.vehicle import Vehicle


def placement(sheet: Placed, vehicle: Vehicle) -> Record:
    """As on the data sheet."""
    position = sheet.place_on(vehicle)
    weightless, full = (vehicle.properties_at(mass)[1] for mass in (0.0, vehicle.mass_kg))
    return record(
        q_body_sensor=sheet.q_body_sensor,
        arm_without_mass=position - weightless,
        arm_per_kg=(weightless - full) / vehicle.mass_kg,
    )


@kernel
def lever_arm(place: Record, mass: float) -> Vec:
    """From the centre of mass to the sensor, in body axes."""
    return add_scaled(vec(place.arm_without_mass), vec(place.arm_per_kg), mass)


@kernel
def to_body(place: Record, vector_sensor: Vec) -> Vec:
    return rotate(quat(place.q_body_sensor), vector_sensor)


@kernel
def to_sensor(place: Record, vector_body: Vec) -> Vec:
    return rotate_back(quat(place.q_body_sensor), vector_body)


@kernel
def steepest(beams: Array, up: Vec) -> tuple[int, float]:
    """Which of these directions is nearest to straight down, and the cosine of that angle."""
    chosen, cosine = 0, -2.0
    for n in range(len(beams)):
        if -dot(vec(beams[n]), up) > cosine:
            chosen, cosine = n, -dot(vec(beams[n]), up)
    return chosen, cosine


@kernel
def swing(arm: Vec, rate_before: Vec, mean_rate: Vec, rate_after: Vec, step: float) -> Vec:
    """Mean acceleration of the arm's end over an interval, in the body axes of its middle."""
    half_turn = from_rotation_vector(scale(mean_rate, 0.5 * step))
    before = rotate_back(half_turn, cross(rate_before, arm))
    return scale(sub(rotate(half_turn, cross(rate_after, arm)), before), 1.0 / step)
