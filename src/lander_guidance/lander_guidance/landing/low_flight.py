"""Following a polynomial path near the ground, upright, by proportional-derivative feedback.

A path is east and north of the site, and height above the ground below.
"""

import math

import numpy as np

from lander_core import params
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.frames import site_state, site_to_inertial
from lander_core.interfaces import Progress
from lander_core.maths.vector import ZERO, Array, Vec, add, add_scaled, norm, scale, sub, vec
from lander_core.params import NonNegative, Positive
from lander_core.signals import Demand, Estimate
from lander_guidance.steering import point_thrust, thrust_needed

TERMS = 8  # of a path's polynomial

_DAMPING = 0.9
# Sideways corrections slow down towards the ground, so that none is under way at contact.
_CORRECTION_AT_GROUND_M_S = 0.1
_CORRECTION_PER_HEIGHT_1_S = 0.03


class Feedback(params.Params):
    horizontal_bandwidth_rad_s: Positive = 0.2
    """Natural frequency of the position loop. It must stay well below attitude control's."""
    vertical_bandwidth_rad_s: Positive = 0.5
    """Natural frequency of the height loop."""
    max_correction_tilt_deg: Positive = 3.0
    """Most that feedback adds to the path's own tilt."""
    height_smoothing_s: NonNegative = 2.0
    """Time constant with which the height follows bumps in the ground."""


class PathFollower:
    def __init__(self, feedback: Feedback) -> None:
        self._state = record(
            coefficients=np.zeros((TERMS, 3)),
            start=0.0,
            duration=0.0,
            time=math.nan,
            height=0.0,
            climb=0.0,
            horizontal_bandwidth=feedback.horizontal_bandwidth_rad_s,
            vertical_bandwidth=feedback.vertical_bandwidth_rad_s,
            tilt=math.radians(feedback.max_correction_tilt_deg),
            smoothing=feedback.height_smoothing_s,
        )

    def follow(self, coefficients: Array, start_s: float, duration_s: float) -> None:
        """Take a path, lowest power first. After its duration it goes on at its last velocity."""
        self._state["coefficients"] = np.pad(coefficients, ((0, TERMS - len(coefficients)), (0, 0)))
        self._state["start"], self._state["duration"] = start_s, duration_s

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        demand = Demand(progress.previous.q_inertial_body.copy())
        demand.thrust_n = _track(
            self._state,
            progress.site_frame.packed,
            estimate.time_s,
            estimate.position_inertial,
            estimate.velocity_inertial,
            estimate.altitude_m,
            estimate.gravity_anomaly_inertial,
            estimate.thrust_gain_body,
            estimate.mass_kg,
            demand.q_inertial_body,
            demand.rate_body,
        )
        return demand


@kernel
def _on_path(state: Record, time: float) -> tuple[Vec, Vec, Vec, Vec]:
    """Position and its first three derivatives, by Horner's rule."""
    t = min(time - state.start, state.duration)
    position, velocity, acceleration, jerk = ZERO, ZERO, ZERO, ZERO
    for power in range(TERMS - 1, -1, -1):
        jerk = add_scaled(scale(jerk, t), acceleration, 3.0)
        acceleration = add_scaled(scale(acceleration, t), velocity, 2.0)
        velocity = add(scale(velocity, t), position)
        position = add(scale(position, t), vec(state.coefficients[power]))
    beyond = time - state.start - state.duration
    if beyond >= 0.0:
        return add_scaled(position, velocity, beyond), velocity, ZERO, ZERO
    return position, velocity, acceleration, jerk


@kernel
def _limited(a: Vec, limit: float) -> Vec:
    return scale(a, limit / norm(a)) if norm(a) > limit else a


@kernel
def _track(
    state: Record,
    frame: Record,
    time: float,
    position_inertial: Array,
    velocity_inertial: Array,
    altitude: float,
    anomaly: Array,
    gain_body: Array,
    mass: float,
    attitude: Array,
    rate_body: Array,
) -> float:
    where, speed = vec(position_inertial), vec(velocity_inertial)
    position, velocity = site_state(frame, time, where, speed)
    step = time - state.time
    if step > 0.0:
        state.height += 0.5 * (state.climb + velocity[2]) * step
        state.height += (altitude - state.height) * step / (step + state.smoothing)
    else:
        state.height = altitude
    state.time, state.climb = time, velocity[2]

    goal, goal_velocity, acceleration, jerk = _on_path(state, time)
    slip = sub(goal_velocity, velocity)
    gravity = frame.gm / norm(where) ** 2
    omega = state.horizontal_bandwidth
    closing = _limited(
        scale((goal[0] - position[0], goal[1] - position[1], 0.0), 0.5 * omega / _DAMPING),
        _CORRECTION_AT_GROUND_M_S + _CORRECTION_PER_HEIGHT_1_S * max(state.height, 0.0),
    )
    sideways = _limited(
        scale(add(closing, (slip[0], slip[1], 0.0)), 2.0 * _DAMPING * omega), gravity * state.tilt
    )
    omega = state.vertical_bandwidth
    upwards = omega * (omega * (goal[2] - state.height) + 2.0 * _DAMPING * slip[2])
    # The engine cannot pull down, and asking it to would turn the vehicle over.
    upwards = min(max(upwards, -0.5 * (gravity + acceleration[2])), gravity)
    acceleration = add(acceleration, (sideways[0], sideways[1], upwards))
    return point_thrust(
        thrust_needed(frame, time, where, speed, vec(anomaly), acceleration),
        site_to_inertial(frame, time, jerk),
        vec(gain_body),
        mass,
        attitude,
        rate_body,
    )
