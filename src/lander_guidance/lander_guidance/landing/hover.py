"""The last part of a landing: turning upright into a hover, and descending from it."""

import math

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Positive
from lander_core.signals import Estimate
from lander_core.stages import (
    ATTEND,
    NEXT,
    Record,
    kernel,
)
from lander_guidance.engine import main_engine
from lander_guidance.landing.hover_path import Limits, path_to_rest
from lander_guidance.landing.low_flight import Feedback, follow, new_follower, set_path
from lander_guidance.law import Advice, Law, site_is_new, unplanned

_THRUST_MARGIN = 0.05  # kept at each end of the engine's range for feedback


class Hover(Law):
    """Comes to rest, upright, from whatever motion and attitude it finds, and stays there."""

    class Params(Feedback):
        altitude_m: Positive | None = None
        """Height above the ground. If absent, the height at which the phase begins."""
        over_site: bool = True
        """Hover over the site, or over the point at which the phase begins."""
        hold_s: NonNegative = 3.0
        """Time to stay after arriving."""
        max_rate_deg_s: Positive = 1.8
        """Fastest turn on the way."""
        max_angular_acceleration_deg_s2: Positive = 0.5
        """Quickest change of that rate."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(_hover, onboard, follower=new_follower(settings), end_s=0.0)
        self._settings = settings
        self._engine = main_engine(onboard)
        self._gm = onboard.planet.gm_m3_s2
        self._altitude_m = settings.altitude_m

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        settings, engine = self._settings, self._engine
        position, velocity = progress.site_frame.state(estimate)
        position[2] = estimate.altitude_m
        self._altitude_m = self._altitude_m or estimate.altitude_m
        target = np.append(np.zeros(2) if settings.over_site else position[:2], self._altitude_m)
        full = engine.thrust_n / estimate.mass_kg
        limits = Limits(
            gravity_m_s2=self._gm / float(estimate.position_inertial @ estimate.position_inertial),
            least_m_s2=full * engine.min_throttle * (1.0 + _THRUST_MARGIN),
            greatest_m_s2=full * (1.0 - _THRUST_MARGIN),
            rate_rad_s=math.radians(settings.max_rate_deg_s),
            angular_acceleration_rad_s2=math.radians(settings.max_angular_acceleration_deg_s2),
            floor_m=0.5 * min(self._altitude_m, estimate.altitude_m),
        )
        start = np.array([position, velocity, *_level_thrust(estimate, progress, limits)])
        coefficients, duration_s, feasible = path_to_rest(start, target, limits)
        self._path = set_path(self.state.follower, coefficients[None], estimate.time_s, duration_s)
        self.state.end_s = estimate.time_s + duration_s + settings.hold_s
        if feasible:
            return None
        return Advice("No path to the hover keeps within the vehicle's limits.")


@kernel
def _hover(state: Record, bus: Record) -> int:
    if site_is_new(state, bus):
        return ATTEND
    follow(state.follower, bus, bus.progress.site_frame, bus.estimate.altitude_m)
    bus.demand.time_to_go_s = max(state.end_s - bus.estimate.time_s, 0.0)
    bus.demand.done = bus.demand.time_to_go_s < 1.5 * state.cycle_s
    return NEXT


def _level_thrust(estimate: Estimate, progress: Progress, limits: Limits) -> tuple[Array, Array]:
    """Acceleration and jerk in the present attitude, throttled to carry the vehicle's weight."""
    previous, frame = progress.previous, progress.site_frame
    axis_body = estimate.thrust_gain_body / np.linalg.norm(estimate.thrust_gain_body)
    axis, turning = (
        frame.from_inertial(rotate_vector(vector, previous.q_inertial_body), estimate.time_s)
        for vector in (axis_body, np.cross(previous.rate_body, axis_body))
    )
    gravity, greatest = limits.gravity_m_s2, 0.99 * limits.greatest_m_s2
    if axis[2] * greatest <= gravity:
        return axis * greatest - [0.0, 0.0, gravity], turning * greatest
    size = gravity / axis[2]
    return axis * size - [0.0, 0.0, gravity], (turning - axis * turning[2] / axis[2]) * size


class Descend(Law):
    """Sinks over the site, with height a cubic in time."""

    class Params(Feedback):
        altitude_m: NonNegative = 0.5
        """Height above the ground at which it is done. At 0 it stays powered until contact."""
        final_speed_m_s: NonNegative = 0.7
        """Downwards at that height. It goes on at this speed if the ground is lower."""
        duration_s: Positive = 30.0
        """Planned time to that height. It is stretched if the engine cannot throttle so low."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(
            _descend,
            onboard,
            follower=new_follower(settings),
            end_s=0.0,
            altitude_m=settings.altitude_m,
            final_speed_m_s=settings.final_speed_m_s,
        )
        self._settings = settings
        engine = main_engine(onboard)
        self._least_thrust_n = engine.least_thrust_n
        self._gravity_m_s2 = onboard.planet.gm_m3_s2 / onboard.planet.radius_m**2

    def plan(self, estimate: Estimate, progress: Progress) -> None:
        settings = self._settings
        drop = settings.altitude_m - estimate.altitude_m
        first, last = progress.site_frame.state(estimate)[1][2], -settings.final_speed_m_s
        # From rest the cubic starts down at 6 drop / T². Leave a fifth of the room for feedback.
        room = 0.8 * (self._gravity_m_s2 - self._least_thrust_n / estimate.mass_kg)
        time = max(settings.duration_s, math.sqrt(6.0 * abs(drop) / room) if room > 0.0 else 0.0)
        coefficients = np.zeros((4, 3))
        coefficients[:, 2] = [
            estimate.altitude_m,
            first,
            (3.0 * drop / time - 2.0 * first - last) / time,
            (first + last - 2.0 * drop / time) / time**2,
        ]
        self._path = set_path(self.state.follower, coefficients[None], estimate.time_s, time)
        self.state.end_s = estimate.time_s + time


@kernel
def _descend(state: Record, bus: Record) -> int:
    if unplanned(state):
        return ATTEND
    demand, altitude = bus.demand, bus.estimate.altitude_m
    follow(state.follower, bus, bus.progress.site_frame, altitude)
    demand.time_to_go_s = max(state.end_s - bus.estimate.time_s, 0.0)
    if state.final_speed_m_s == 0.0:
        demand.done = demand.time_to_go_s < 1.5 * state.cycle_s
    elif state.altitude_m > 0.0:
        demand.done = altitude <= state.altitude_m + state.final_speed_m_s * state.cycle_s
    return NEXT
