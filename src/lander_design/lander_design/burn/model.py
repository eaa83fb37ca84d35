"""The equations of a point mass that thrusts in the atmosphere of a rotating planet.

Speed and angles are relative to the planet. SI units and radians.
"""

import math
from typing import NamedTuple

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Array, Vec, arr

# The heading is undefined in vertical flight, and the longitude at a pole.
STEEPEST_RAD = math.radians(89.0)

FLYING, STALLED, SURFACE, VERTICAL, POLE = range(5)
STOP_REASONS = {
    STALLED: "the speed falls to zero",
    SURFACE: "the vehicle reaches the surface",
    VERTICAL: "the flight comes within 1° of the vertical, where the heading is undefined",
    POLE: "the flight comes within 1° of a pole, where the longitude is undefined",
}


class Model(NamedTuple):
    thrust: float
    exhaust_speed: float
    ballistic_coefficient: float
    lift_to_drag: float
    surface_density: float
    scale_height: float
    gm: float
    radius: float
    rotation_rate: float


class Controls(NamedTuple):
    alpha: float  # thrust above the velocity, in the vertical plane
    beta: float  # thrust to the left of that plane
    bank: float  # lift to the left of upwards


class Point(NamedTuple):
    speed: float
    path_angle: float  # positive climbing
    heading: float  # from east towards north
    altitude: float
    longitude: float
    latitude: float
    mass: float


@kernel
def drag_acceleration(model: Model, at: Point) -> float:
    density = model.surface_density * math.exp(-at.altitude / model.scale_height)
    return density * at.speed * at.speed / (2.0 * model.ballistic_coefficient)


@kernel
def forces(model: Model, controls: Controls, at: Point) -> Vec:
    """X, Y and Z: thrust, drag and lift along the velocity, above it and to its left."""
    drag = at.mass * drag_acceleration(model, at)
    lift = model.lift_to_drag * drag
    in_plane = model.thrust * math.cos(controls.beta)
    return (
        in_plane * math.cos(controls.alpha) - drag,
        in_plane * math.sin(controls.alpha) + lift * math.cos(controls.bank),
        model.thrust * math.sin(controls.beta) + lift * math.sin(controls.bank),
    )


@kernel
def free_rates(model: Model, at: Point) -> Vec:
    """GV, Gθ and Gε: what gravity, curvature and rotation do to speed, path angle and heading."""
    v, r, spin = at.speed, model.radius + at.altitude, model.rotation_rate
    g = model.gm / (r * r)
    sin_path, cos_path = math.sin(at.path_angle), math.cos(at.path_angle)
    sin_head, cos_head = math.sin(at.heading), math.cos(at.heading)
    sin_lat, cos_lat = math.sin(at.latitude), math.cos(at.latitude)
    centrifugal = spin * spin * r * cos_lat
    return (
        -g * sin_path + centrifugal * (sin_path * cos_lat - cos_path * sin_lat * sin_head),
        (v / r - g / v) * cos_path
        + 2.0 * spin * cos_lat * cos_head
        + centrifugal * (cos_path * cos_lat + sin_path * sin_lat * sin_head) / v,
        -(v / r) * cos_path * cos_head * sin_lat / cos_lat
        + 2.0 * spin * (sin_path / cos_path * cos_lat * sin_head - sin_lat)
        - centrifugal * sin_lat * cos_head / (v * cos_path),
    )


@kernel
def position_rates(model: Model, speed: float, path_angle: float, heading: float, at: Point) -> Vec:
    """Of altitude, longitude and latitude, with the radius and latitude of `at`."""
    turning = speed * math.cos(path_angle) / (model.radius + at.altitude)
    return (
        speed * math.sin(path_angle),
        turning * math.cos(heading) / math.cos(at.latitude),
        turning * math.sin(heading),
    )


@kernel
def rates(model: Model, controls: Controls, at: Point) -> Array:
    """The time derivative of each field of `at`."""
    x, y, z = forces(model, controls, at)
    free_speed, free_path, free_heading = free_rates(model, at)
    climb, eastward, northward = position_rates(model, at.speed, at.path_angle, at.heading, at)
    momentum = at.mass * at.speed
    return arr(
        (
            x / at.mass + free_speed,
            y / momentum + free_path,
            z / (momentum * math.cos(at.path_angle)) + free_heading,
            climb,
            eastward,
            northward,
            -model.thrust / model.exhaust_speed,
        )
    )


@kernel
def condition(at: Point) -> int:
    """FLYING, or why the equations no longer hold."""
    if not at.speed > 0.0:
        return STALLED
    if at.altitude < 0.0:
        return SURFACE
    if not abs(at.path_angle) < STEEPEST_RAD:
        return VERTICAL
    if not abs(at.latitude) < STEEPEST_RAD:
        return POLE
    return FLYING
