"""A vehicle on its legs, from the first touch until it rests, falls or breaks."""

import math

import numpy as np

from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.environment import ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.maths import quaternion
from lander_core.maths.quaternion import Quat, quat
from lander_core.maths.vector import (
    UNIT_X,
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    turn_about_z,
    unit,
    vec,
)
from lander_core.planet import ground_velocity
from lander_core.structure import MAX_LEGS, Legs
from lander_core.truth import World
from lander_core.vehicle import Vehicle
from lander_sim.body.dynamics import centre_of, even_step
from lander_sim.body.strut import LEG, press

# How the flight has ended.
FLYING, RESTING, BOTTOMED_OUT, STRUCK, ON_ITS_SIDE = range(5)

_PHASE_A_STEP_RAD = 0.2  # of the quickest motion on the legs
_PAD_RADIUS_M = 0.1  # over which a pad feels the ground's slope
_SURVEY_SPACING_M = 0.02  # in contact, the ground is looked at again after this much motion
_LIFTED_OFF_M = 0.1
_STILL_M_S = 0.005
_REST_S = 1.0
_APPROACH_M_S = 2.0  # allows for speed that is gained within a step


class Gear:
    """Its stage is called before each step near the ground, and gives the load on the legs."""

    def __init__(self, legs: Legs, world: World, body: Record) -> None:
        scenario, vehicle = world.scenario, world.scenario.vehicle
        self.hull_names = ["its centre of mass", *vehicle.hull_points()]
        centre = vehicle.properties_at(vehicle.dry_mass_kg)[1]
        self._hull = np.array([centre, *vehicle.hull_points().values()])
        stiffness, second = legs.stiffness(vehicle.dry_mass_kg), legs.second_stage
        damper = 2.0 * legs.damping * math.sqrt(stiffness * vehicle.dry_mass_kg / legs.count)
        self.state = state = record(
            count=legs.count,
            each=np.zeros(MAX_LEGS, LEG),
            stiffness=stiffness,
            damper=damper,
            friction=legs.friction,
            crush=legs.crush_n,
            second_stage_from=second.from_m if second else math.inf,
            second_crush=second.crush_n if second else math.inf,
            full_stroke=legs.stroke_m,
            hull=reference(self._hull),
            size=np.linalg.norm(np.vstack([legs.pads(), self._hull]) - centre, axis=1).max(),
            contact_step=_contact_step(vehicle, legs, stiffness, damper),
            radius=scenario.planet.radius_m,
            terrain=handle_of(world.terrain),
            pressed_at=-math.inf,
            # The last survey of the ground, and how far any part may have moved since.
            clearance=0.0,
            travel=0.0,
            watched_until=-math.inf,
            airborne=not scenario.start.on_legs,  # at some time
            still_for=0.0,
            ending=FLYING,
            culprit=0,  # the leg or point of the hull that ended it
            touchdown=record(
                happened=False,
                time=0.0,
                position=ZERO,
                velocity=ZERO,
                attitude=np.zeros(4),
                rate=ZERO,
                mass=0.0,
                thrust=0.0,
            ),
            # The extremes since touchdown.
            leg_load=0.0,
            deceleration=0.0,
            margin=0.5 * math.pi,
        )
        state.each["foot"][: legs.count] = legs.pads()
        self.stage = Stage(_feel_ground, state, on=body.dtype)

    def bear(self, squeeze_m: Array, up: Array) -> int:
        """Begin with each leg already giving this much. Returns the pads that touch."""
        self.state.each["deflection"][: len(squeeze_m)] = np.outer(np.maximum(squeeze_m, 0.0), up)
        return sum(1 << n for n in np.flatnonzero(squeeze_m > 0.0).tolist())


def _contact_step(vehicle: Vehicle, legs: Legs, stiffness: float, damper: float) -> float:
    inertia, centre = vehicle.properties_at(vehicle.dry_mass_kg)
    reach = np.linalg.norm(legs.pads() - centre, axis=1).max()
    mobility = legs.count * (1.0 / vehicle.dry_mass_kg + reach**2 / np.linalg.eigvalsh(inertia)[0])
    return float(
        min(_PHASE_A_STEP_RAD / math.sqrt(stiffness * mobility), 0.5 / (damper * mobility))
    )


@kernel
def _feel_ground(legs: Record, body: Record) -> int:
    """The load is that at the middle of the step. Held over it, this is the leapfrog method."""
    velocity = ground_velocity(body.rotation_rate, vec(body.position), vec(body.velocity))
    speed = norm(velocity) + norm(vec(body.rate)) * legs.size
    unwatched = body.time > legs.watched_until + 1e-6
    if unwatched or legs.travel > max(_SURVEY_SPACING_M, 0.3 * legs.clearance):
        _survey(legs, body)
    free_time = 0.5 * (legs.clearance - legs.travel) / (speed + _APPROACH_M_S)
    body.step = even_step(body.step, max(free_time, legs.contact_step))
    legs.travel, legs.watched_until = legs.travel + speed * body.step, body.time + body.step

    position, attitude = _pose(body, 0.5 * body.step)
    axis, centre = quaternion.rotate(attitude, UNIT_X), centre_of(body, body.mass)
    now, force, torque, pads = body.time + 0.5 * body.step, ZERO, ZERO, 0
    for n in range(legs.count):
        leg = legs.each[n]
        end = add(position, quaternion.rotate(attitude, _strut_end(leg, centre)))
        if free_time > legs.contact_step:
            put(leg.pad, end)
            put(leg.deflection, ZERO)
            leg.touching = False
            continue
        load = press(legs, leg, end, axis, min(now - legs.pressed_at, 1.0))
        force, torque = add(force, load), add(torque, cross(sub(vec(leg.pad), position), load))
        pads |= int(leg.touching) << n
        legs.leg_load = max(legs.leg_load, norm(load))
        if leg.stroke >= legs.full_stroke:
            legs.ending, legs.culprit = BOTTOMED_OUT, n
    legs.pressed_at = now
    put(body.ground.force, quaternion.rotate_back(attitude, force))
    put(body.ground.torque, quaternion.rotate_back(attitude, torque))
    body.ground.pads |= pads
    _follow_landing(legs, body, pads != 0, speed)
    return NEXT


@kernel
def _strut_end(leg: Record, centre: Vec) -> Vec:
    """From the centre of mass, in body axes."""
    return add_scaled(sub(vec(leg.foot), centre), UNIT_X, leg.stroke)


@kernel
def _pose(body: Record, ahead: float) -> tuple[Vec, Quat]:
    """Position and attitude in the planet-fixed frame, this long from now."""
    angle = -body.rotation_rate * (body.time + ahead)
    position = turn_about_z(add_scaled(vec(body.position), vec(body.velocity), ahead), angle)
    turn = quaternion.from_rotation_vector(scale(vec(body.rate), ahead))
    q_fixed_inertial = quaternion.from_rotation_vector((0.0, 0.0, angle))
    attitude = quaternion.multiply(quat(body.attitude), turn)
    return position, quaternion.multiply(q_fixed_inertial, attitude)


@kernel
def _ground_under(legs: Record, point: Vec) -> Vec:
    return scale(unit(point), legs.radius + ground_height(legs.terrain, point))


@kernel
def _survey(legs: Record, body: Record) -> None:
    """Fit a plane under each pad, and find how near the pads and the hull are to the ground."""
    position, attitude = _pose(body, 0.0)
    centre, hull = centre_of(body, body.mass), referred(legs.hull)
    level = unit(cross(position, (0.0, 0.0, 1.0) if abs(unit(position)[2]) < 0.7 else UNIT_X))
    one, other = scale(level, _PAD_RADIUS_M), scale(cross(unit(position), level), _PAD_RADIUS_M)
    legs.clearance, legs.travel = math.inf, 0.0
    for n in range(legs.count):
        leg = legs.each[n]
        end = add(position, quaternion.rotate(attitude, _strut_end(leg, centre)))
        pad = add(end, vec(leg.deflection))
        along = sub(_ground_under(legs, add(pad, one)), _ground_under(legs, sub(pad, one)))
        across = sub(_ground_under(legs, add(pad, other)), _ground_under(legs, sub(pad, other)))
        put(leg.ground, _ground_under(legs, pad))
        put(leg.normal, unit(cross(along, across)))
        legs.clearance = min(legs.clearance, dot(sub(end, vec(leg.ground)), vec(leg.normal)))
        if legs.pressed_at == -math.inf:
            put(leg.pad, pad)
    legs.airborne |= legs.clearance > _LIFTED_OFF_M
    for n in range(len(hull)):
        point = add(position, quaternion.rotate(attitude, sub(vec(hull[n]), centre)))
        height = norm(point) - norm(_ground_under(legs, point))
        if height <= 0.0 and legs.ending == FLYING:
            legs.ending, legs.culprit = STRUCK, n
        legs.clearance = min(legs.clearance, height)


@kernel
def _follow_landing(legs: Record, body: Record, touching: bool, speed: float) -> None:
    touchdown = legs.touchdown
    up = quaternion.rotate_back(quat(body.attitude), unit(vec(body.position)))
    if touching and up[0] < 0.0 and legs.ending == FLYING:
        legs.ending = ON_ITS_SIDE
    if not touchdown.happened and ((touching and legs.airborne) or legs.ending != FLYING):
        touchdown.happened, touchdown.time = True, body.time
        touchdown.mass, touchdown.thrust = body.mass, body.thrust
        put(touchdown.position, vec(body.position))
        put(touchdown.velocity, vec(body.velocity))
        put(touchdown.attitude, quat(body.attitude))
        put(touchdown.rate, vec(body.rate))
    if touchdown.happened:
        legs.deceleration = max(legs.deceleration, norm(vec(body.ground.force)) / body.mass)
        legs.margin = min(legs.margin, _tipping_margin(legs, centre_of(body, body.mass), up))
        legs.still_for = legs.still_for + body.step if touching and speed < _STILL_M_S else 0.0
        if legs.still_for >= _REST_S and legs.ending == FLYING:
            legs.ending = RESTING
    body.ground.flight_over = legs.ending != FLYING


@kernel
def _tipping_margin(legs: Record, centre: Vec, up: Vec) -> float:
    """The least turn about a line between two pads that would put the centre of mass over it."""
    least = 1.0
    for n in range(legs.count):
        one, next_one = legs.each[n], legs.each[(n + 1) % legs.count]
        side = unit(cross(_strut_end(one, centre), _strut_end(next_one, centre)))
        least = min(least, dot(side, up))
    return math.asin(max(least, -1.0))
