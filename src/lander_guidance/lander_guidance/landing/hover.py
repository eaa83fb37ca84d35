"""Turning upright into a hover, or into the top of a descent."""

import math
from typing import Annotated

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import Array
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.signals import Estimate
from lander_core.stages import ATTEND, NEXT, Record, kernel
from lander_design.landing.hover_path import Limits, path_from_attitude, with_margins
from lander_guidance.engine import main_engine
from lander_guidance.landing.low_flight import Feedback, follow, new_follower, set_path
from lander_guidance.law import Advice, Law, site_is_new

_STRAYED_M_S = 3.0  # feedback's small tilt would take too long to make up for more
_KEPT_S = 5.0  # least time between two paths


class Hover(Law):
    """Comes to rest, upright, from whatever motion and attitude it finds, and stays there."""

    class Params(Feedback):
        altitude_m: Positive | None = None
        """Height above the ground. If absent, the height at which the phase begins."""
        over_site: bool = True
        """Hover over the site, or over the point at which the phase begins."""
        hold_s: NonNegative = 3.0
        """Time to stay after arriving."""
        descent_speed_m_s: NonNegative = 0.0
        """Above 0, the vehicle does not stop, but passes that height at this speed."""
        deceleration_m_s2: NonNegative = 0.0
        """At which that descent is then slowing."""
        max_rate_deg_s: Annotated[Positive, AUTO] = 1.8
        """Fastest turn on the way."""
        max_angular_acceleration_deg_s2: Annotated[Positive, AUTO] = 0.5
        """Quickest change of that rate."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(
            _hover, onboard, follower=new_follower(settings, onboard), end_s=0.0, kept_until_s=0.0
        )
        self._settings = settings
        self._engine = main_engine(onboard)
        self._gm = onboard.planet.gm_m3_s2
        self._altitude_m = settings.altitude_m

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        settings, engine = self._settings, self._engine
        position, velocity = progress.site_frame.state(estimate)
        position[2] = estimate.altitude_m
        self._altitude_m = self._altitude_m or estimate.altitude_m
        end = np.zeros((3, 3))
        end[0, :2] = 0.0 if settings.over_site else position[:2]
        end[:, 2] = self._altitude_m, -settings.descent_speed_m_s, settings.deceleration_m_s2
        per_newton = float(np.linalg.norm(estimate.thrust_gain_body)) / estimate.mass_kg
        limits = Limits(
            self._gm / float(estimate.position_inertial @ estimate.position_inertial),
            *with_margins(engine.least_thrust_n * per_newton, engine.thrust_n * per_newton),
            math.radians(settings.max_rate_deg_s),
            math.radians(settings.max_angular_acceleration_deg_s2),
            floor_m=0.5 * min(self._altitude_m, estimate.altitude_m),
            exhaust_speed_m_s=engine.exhaust_speed_m_s,
        )
        path = path_from_attitude(position, velocity, *thrust_axis(estimate, progress), end, limits)
        now_s, pieces = estimate.time_s, path.coefficients[None]
        self._path = set_path(self.state.follower, pieces, now_s, path.duration_s)
        hold_s = 0.0 if settings.descent_speed_m_s else settings.hold_s
        self.state.end_s = now_s + path.duration_s + hold_s
        self.state.kept_until_s = now_s + _KEPT_S if path.duration_s > 3 * _KEPT_S else math.inf
        if path.feasible:
            return None
        return Advice("No path to the hover keeps within the vehicle's limits.")


@kernel
def _hover(state: Record, bus: Record) -> int:
    strayed = state.follower.slip > _STRAYED_M_S and bus.estimate.time_s > state.kept_until_s
    if site_is_new(state, bus) or strayed:
        return ATTEND
    follow(state.follower, bus, bus.progress.site_frame, bus.estimate.altitude_m)
    bus.demand.time_to_go_s = max(state.end_s - bus.estimate.time_s, 0.0)
    bus.demand.done = bus.demand.time_to_go_s < 1.5 * state.cycle_s
    return NEXT


def thrust_axis(estimate: Estimate, progress: Progress) -> tuple[Array, Array]:
    """The direction of the thrust last asked for, in the site's frame, and its rate of change."""
    previous, frame = progress.previous, progress.site_frame
    axis_body = estimate.thrust_gain_body / np.linalg.norm(estimate.thrust_gain_body)
    axis, turning = (
        frame.from_inertial(rotate_vector(vector, previous.q_inertial_body), estimate.time_s)
        for vector in (axis_body, np.cross(previous.rate_body, axis_body))
    )
    return axis, turning
