"""One leg against the ground: a spring, a strut that crushes, and a pad that slides.

A damper holds the spring back as it unloads. The pad has no mass, so in each step it goes to where
the forces on it balance. Vectors are in planet-fixed axes.
"""

from typing import NamedTuple

from lander_core.compiled.kernel import Record, kernel, layout
from lander_core.compiled.layouts import FLAG, NUMBER, VECTOR
from lander_core.maths.vector import ZERO, Vec, add, add_scaled, dot, norm, put, scale, sub, vec

LEG = layout(
    foot=VECTOR,  # in body axes: where the pad is with no load and no stroke
    stroke=NUMBER,
    pad=VECTOR,
    deflection=VECTOR,  # from the unloaded end of the strut to the pad
    touching=FLAG,
    slide=NUMBER,  # so far
    ground=VECTOR,  # a point of the plane that stands for the ground near the pad
    normal=VECTOR,
)

_HALVINGS = 40


class _Contact(NamedTuple):
    free: Vec  # where the pad would go without the ground
    stiffness: float  # of the spring and, over this interval, the damper
    friction: float


@kernel
def press(legs: Record, leg: Record, end: Vec, axis: Vec, interval: float) -> Vec:
    """The force on the leg, whose unloaded end has moved to `end`. It shortens along `axis`."""
    deflection = vec(leg.deflection)
    rebounding = dot(sub(sub(vec(leg.pad), end), deflection), deflection) < 0.0
    damper = legs.damper / interval if rebounding else 0.0
    stiffness = legs.stiffness + damper
    free = add_scaled(end, deflection, damper / stiffness)
    contact, crushed = _Contact(free, stiffness, legs.friction), 0.0
    force = _ground_force(leg, contact, ZERO)
    crush = legs.crush if leg.stroke < legs.second_stage_from else legs.second_crush
    if dot(force, axis) > crush:
        crushed = _crushing(leg, contact, axis, crush)
        force = _ground_force(leg, contact, scale(axis, crushed))
    pad = add(add_scaled(free, axis, crushed), scale(force, 1.0 / stiffness))
    touching = dot(force, vec(leg.normal)) > 0.0
    if touching and leg.touching:
        leg.slide += norm(_level(leg, sub(pad, vec(leg.pad))))
    leg.stroke, leg.touching = leg.stroke + crushed, touching
    put(leg.deflection, sub(pad, add_scaled(end, axis, crushed)))
    put(leg.pad, pad)
    return force


@kernel
def _level(leg: Record, vector: Vec) -> Vec:
    return add_scaled(vector, vec(leg.normal), -dot(vector, vec(leg.normal)))


@kernel
def _ground_force(leg: Record, contact: _Contact, shortening: Vec) -> Vec:
    """The ground keeps the pad out, and where it was for as long as Coulomb's friction allows."""
    free, normal = add(contact.free, shortening), vec(leg.normal)
    push = contact.stiffness * dot(sub(vec(leg.ground), free), normal)
    if push <= 0.0:
        return ZERO
    hold = scale(_level(leg, sub(vec(leg.pad), free)), contact.stiffness)
    if norm(hold) > contact.friction * push:
        hold = scale(hold, contact.friction * push / norm(hold))
    return add_scaled(hold, normal, push)


@kernel
def _crushing(leg: Record, contact: _Contact, axis: Vec, crush: float) -> float:
    """The further stroke that brings the force along the strut down to `crush`, by bisection."""
    too_little = 0.0
    enough = abs(dot(sub(vec(leg.ground), contact.free), vec(leg.normal)))
    enough = 2.0 * (enough + norm(sub(vec(leg.pad), contact.free)))
    for _ in range(_HALVINGS):
        middle = 0.5 * (too_little + enough)
        if dot(_ground_force(leg, contact, scale(axis, middle)), axis) > crush:
            too_little = middle
        else:
            enough = middle
    return enough
