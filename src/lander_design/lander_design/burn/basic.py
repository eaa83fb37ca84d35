"""The published closed form of a burn: forces frozen at each step's start. First order."""

import math

from scipy.integrate import quad
from scipy.special import expi

from lander_core.maths.vector import Vec
from lander_design.burn.midpoint import arc, arc_velocity
from lander_design.burn.model import Controls, Model, Point, forces, free_rates

_LARGEST_EI_ARGUMENT = 50.0


def basic_step(
    model: Model, controls: Controls, start: Point, mass: float, *, gravity_corrections: bool
) -> Point:
    """One step to `mass`."""
    seconds_per_kg = model.exhaust_speed / model.thrust
    x, y, z = forces(model, controls, start)
    a = (-seconds_per_kg * x, -seconds_per_kg * y, -seconds_per_kg * z)
    end = arc(model, start, a, start, mass)
    if end.speed <= 0.0:
        return end
    end = end._replace(altitude=start.altitude - seconds_per_kg * climb_integral(start, a, mass))
    if not gravity_corrections:
        return end
    duration = seconds_per_kg * (start.mass - mass)
    free_speed, free_path, free_heading = free_rates(model, start)
    return end._replace(
        speed=end.speed + free_speed * duration,
        path_angle=end.path_angle + free_path * duration,
        heading=end.heading + free_heading * duration,
    )


def climb_integral(start: Point, a: Vec, m: float) -> float:
    """The integral of V θ over mass along one arc. The method takes θ for sin θ."""
    (a1, a2, _), v0, theta0, m0 = a, start.speed, start.path_angle, start.mass
    if v0 > _LARGEST_EI_ARGUMENT * abs(a1):
        # As A1 approaches zero, b grows without bound and the closed form overflows.
        return float(quad(lambda mass: math.prod(arc_velocity(start, a, mass)[:2]), m0, m)[0])
    x, b = math.log(m / m0), v0 / a1
    log_speed = math.log1p(x / b)
    e = m0 * math.exp(-b) * float(expi(b + x) - expi(b))
    i0 = m * (x - 1.0) + m0
    i1 = m * log_speed - e
    i2 = m * (x - 1.0) * log_speed - (m - m0) + (b + 1.0) * e
    return v0 * theta0 * (m - m0) + theta0 * a1 * i0 + b * a2 * i1 + a2 * i2
