"""The closed-form arc of a burn, and the second-order propagator that is built on it."""

import math

from lander_core.compiled.kernel import kernel
from lander_core.maths.vector import Vec, add, add_scaled
from lander_design.burn.model import (
    FLYING,
    Controls,
    Model,
    Point,
    condition,
    forces,
    free_rates,
    position_rates,
)


@kernel
def arc_velocity(start: Point, a: Vec, mass: float) -> Vec:
    """Speed, path angle and heading at `mass`, for constant coefficients A1, A2 and A3."""
    x = math.log(mass / start.mass)
    z = a[0] * x / start.speed
    if not z > -1.0:
        return (0.0, start.path_angle, start.heading)
    # Written with log1p, s has no singularity for thrust at right angles to the velocity.
    s = x / start.speed * (math.log1p(z) / z if z != 0.0 else 1.0)
    return (start.speed + a[0] * x, start.path_angle + a[1] * s, start.heading + a[2] * s)


@kernel
def arc(model: Model, start: Point, a: Vec, star: Point, mass: float) -> Point:
    """The end of one arc. Position follows by Simpson's rule, at the radius of `star`."""
    middle = arc_velocity(start, a, 0.5 * (start.mass + mass))
    end = arc_velocity(start, a, mass)
    weighted = add_scaled(
        add(
            position_rates(model, start.speed, start.path_angle, start.heading, star),
            position_rates(model, end[0], end[1], end[2], star),
        ),
        position_rates(model, middle[0], middle[1], middle[2], star),
        4.0,
    )
    duration = model.exhaust_speed * (start.mass - mass) / model.thrust
    altitude, longitude, latitude = add_scaled(
        (start.altitude, start.longitude, start.latitude), weighted, duration / 6.0
    )
    return Point(end[0], end[1], end[2], altitude, longitude, latitude, mass)


@kernel
def _coefficients(model: Model, controls: Controls, star: Point) -> Vec:
    x, y, z = forces(model, controls, star)
    free_speed, free_path, free_heading = free_rates(model, star)
    factor = -model.exhaust_speed / model.thrust
    return (
        factor * (x + star.mass * free_speed),
        factor * (y + star.mass * star.speed * free_path),
        factor * (z / math.cos(star.path_angle) + star.mass * star.speed * free_heading),
    )


@kernel
def midpoint_step(model: Model, controls: Controls, start: Point, mass: float) -> Point:
    """One step to `mass`. It ends half way if the equations stop holding there."""
    first = _coefficients(model, controls, start)
    star = arc(model, start, first, start, 0.5 * (start.mass + mass))
    if condition(star) != FLYING:
        return star
    return arc(model, start, _coefficients(model, controls, star), star, mass)


@kernel
def midpoint(model: Model, controls: Controls, start: Point, mass: float, steps: int) -> Point:
    """Equal steps to `mass`, or to the first point whose `condition` is not FLYING."""
    at = start
    for left in range(steps - 1, -1, -1):
        at = midpoint_step(model, controls, at, mass + (start.mass - mass) * left / steps)
        if condition(at) != FLYING:
            break
    return at
