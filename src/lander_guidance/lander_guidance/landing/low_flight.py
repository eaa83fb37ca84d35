"""Following a polynomial path near the ground, upright, by proportional-derivative feedback.

A path is east and north of the site, and height above the ground below.
"""

import math
from typing import Annotated

import numpy as np

from lander_core import params
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.stages import (
    ZERO,
    Record,
    Vec,
    add,
    add_scaled,
    copy_record,
    kernel,
    norm,
    record,
    reference,
    referred,
    scale,
    site_to_inertial,
    sub,
    vec,
)
from lander_guidance.engine import main_engine
from lander_guidance.steering import over_site, point_thrust, thrust_needed

TERMS = 8  # of a path's polynomial

_DAMPING = 0.9
_MOST_SWING = math.radians(8.0)
# Sideways corrections slow down towards the ground, so that none is under way at contact.
_CORRECTION_AT_GROUND_M_S = 0.1
_CORRECTION_PER_HEIGHT_1_S = 0.03


class Feedback(params.Params):
    horizontal_bandwidth_rad_s: Annotated[Positive, AUTO] = 0.2
    """Natural frequency of the position loop. It must stay well below attitude control's."""
    vertical_bandwidth_rad_s: Annotated[Positive, AUTO] = 0.5
    """Natural frequency of the height loop."""
    max_correction_tilt_deg: Positive = 3.0
    """Most that feedback adds to the path's own tilt."""
    height_smoothing_s: NonNegative = 2.0
    """Time constant with which the height follows bumps in the ground."""


def new_follower(feedback: Feedback, onboard: Onboard) -> Record:
    """The state of `follow`, for a field of a law's own."""
    return record(
        pieces=reference(np.zeros((0, TERMS, 3))),
        start_s=0.0,
        piece_s=0.0,
        time_s=math.nan,
        height=0.0,
        climb=0.0,
        slip=0.0,  # the speed at which it leaves the path
        miss=0.0,  # and how far it is to one side
        horizontal_bandwidth=feedback.horizontal_bandwidth_rad_s,
        vertical_bandwidth=feedback.vertical_bandwidth_rad_s,
        tilt=math.radians(feedback.max_correction_tilt_deg),
        smoothing_s=feedback.height_smoothing_s,
        least_n=main_engine(onboard).least_thrust_n,
    )


def set_path(follower: Record, pieces: Array, start_s: float, duration_s: float) -> Array:
    """Take polynomials of equal duration, as (pieces, powers, 3) with the lowest power first.

    After the last, the path goes on at its final velocity. The law must keep what is returned.
    """
    table = np.zeros((len(pieces), TERMS, 3))
    table[:, : pieces.shape[1]] = pieces
    copy_record(follower.pieces, reference(table))
    follower.start_s, follower.piece_s = start_s, duration_s / len(pieces)
    return table


@kernel
def _on_path(follower: Record, time: float) -> tuple[Vec, Vec, Vec, Vec]:
    """Position and its first three derivatives, by Horner's rule."""
    pieces, elapsed = referred(follower.pieces), time - follower.start_s
    piece = min(int(elapsed / follower.piece_s), len(pieces) - 1)
    t = min(elapsed - piece * follower.piece_s, follower.piece_s)
    position, velocity, acceleration, jerk = ZERO, ZERO, ZERO, ZERO
    for power in range(TERMS - 1, -1, -1):
        jerk = add_scaled(scale(jerk, t), acceleration, 3.0)
        acceleration = add_scaled(scale(acceleration, t), velocity, 2.0)
        velocity = add(scale(velocity, t), position)
        position = add(scale(position, t), vec(pieces[piece, power]))
    beyond = elapsed - len(pieces) * follower.piece_s
    if beyond >= 0.0:
        return add_scaled(position, velocity, beyond), velocity, ZERO, ZERO
    return position, velocity, acceleration, jerk


@kernel
def _limited(a: Vec, limit: float) -> Vec:
    return scale(a, limit / norm(a)) if norm(a) > limit else a


@kernel
def follow(follower: Record, bus: Record, frame: Record, altitude: float) -> None:
    """Fill in the demand. `altitude` is the vehicle's height, counted as the path counts it."""
    sense_height(follower, bus, frame, altitude)
    goal, goal_velocity, acceleration, jerk = _on_path(follower, bus.estimate.time_s)
    pursue(follower, bus, frame, goal, goal_velocity, acceleration, jerk)
    # An engine that cannot throttle below the weight is shut rather than left to climb away.
    if follower.climb > max(goal_velocity[2], 0.0) and cannot_hover(follower, bus, frame):
        bus.demand.thrust_n = 0.0


@kernel
def cannot_hover(follower: Record, bus: Record, frame: Record) -> bool:
    weight_n = bus.estimate.mass_kg * frame.gm / norm(vec(bus.progress.position_inertial)) ** 2
    return bool(follower.least_n * norm(vec(bus.estimate.thrust_gain_body)) > weight_n)


@kernel
def sense_height(follower: Record, bus: Record, frame: Record, altitude: float) -> None:
    """Bring `follower.height` and `follower.climb` up to date."""
    time, climb = bus.estimate.time_s, over_site(bus, frame)[1][2]
    step = time - follower.time_s
    if step > 0.0:
        follower.height += 0.5 * (follower.climb + climb) * step
        follower.height += (altitude - follower.height) * step / (step + follower.smoothing_s)
    else:
        follower.height = altitude
    follower.time_s, follower.climb = time, climb


@kernel
def pursue(
    follower: Record,
    bus: Record,
    frame: Record,
    goal: Vec,
    goal_velocity: Vec,
    acceleration: Vec,
    jerk: Vec,
) -> None:
    """Fill in the demand for one point of a path."""
    time = bus.estimate.time_s
    position, velocity = over_site(bus, frame)
    slip = sub(goal_velocity, velocity)
    gravity = frame.gm / norm(vec(bus.progress.position_inertial)) ** 2
    omega = follower.horizontal_bandwidth
    leaning = math.hypot(acceleration[0], acceleration[1])
    thrust = math.hypot(leaning, gravity + acceleration[2])
    # In a quick descent, half of the feedback's tilt must be enough to stop a correction in time.
    per_height = min(_CORRECTION_PER_HEIGHT_1_S, gravity * follower.tilt / max(-velocity[2], 1e-9))
    closing = _limited(
        scale((goal[0] - position[0], goal[1] - position[1], 0.0), 0.5 * omega / _DAMPING),
        _CORRECTION_AT_GROUND_M_S + per_height * max(follower.height, 0.0),
    )
    sideways = _limited(
        scale(add(closing, (slip[0], slip[1], 0.0)), 2.0 * _DAMPING * omega),
        max(thrust, gravity) * follower.tilt,
    )
    omega = follower.vertical_bandwidth
    upwards = omega * (omega * (goal[2] - follower.height) + 2.0 * _DAMPING * slip[2])
    # The engine cannot pull down, and asking it to would turn the vehicle over.
    upwards = min(max(upwards, -0.5 * (gravity + acceleration[2])), gravity)
    # Nor may bumps in the ground swing a leaning vehicle faster than it can follow.
    most = _MOST_SWING * thrust**2 / max(leaning, 1e-9)
    upwards = min(max(upwards, -most), most)
    # At its least thrust the vehicle should rise off the path, not lean further and leave it.
    least = follower.least_n * norm(vec(bus.estimate.thrust_gain_body)) / bus.estimate.mass_kg
    level = math.hypot(acceleration[0] + sideways[0], acceleration[1] + sideways[1])
    lift = math.sqrt(max((1.001 * least) ** 2 - level**2, 0.0))
    upwards = max(upwards, lift - gravity - acceleration[2])
    follower.slip = norm(slip)
    follower.miss = math.hypot(goal[0] - position[0], goal[1] - position[1])
    acceleration = add(acceleration, (sideways[0], sideways[1], upwards))
    point_thrust(bus, thrust_needed(bus, frame, acceleration), site_to_inertial(frame, time, jerk))
