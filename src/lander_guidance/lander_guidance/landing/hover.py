"""Turning upright into a hover, or into the top of a descent."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.compiled.plain import plain
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array, cross
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.signals import Estimate, Site
from lander_core.stages import ATTEND, NEXT, Record, copy_record, kernel
from lander_design.landing.hover_path import (
    GENTLE,
    HoverPath,
    Limits,
    path_from_attitude,
    with_margins,
)
from lander_guidance.engine import acceleration_range, gravity_m_s2, main_engine, velocity_left_m_s
from lander_guidance.landing.low_flight import Feedback, follow, new_follower, set_path
from lander_guidance.law import Advice, Law, site_is_new

_STRAYED_M_S = 3.0  # feedback's small tilt would take too long to make up for more
_INSISTENCES = (1.0, 0.6, 0.3, 0.0)  # on the site, against the point of the smoothest path
_RESERVE_S = 10.0  # of hovering, which a longer path must leave
_KEPT_S = 5.0  # least time between two paths


class Hover(Law):
    """Comes to rest, upright, from whatever motion and attitude it finds, and stays there.

    If the site is beyond its limits or its propellant, it moves the site to where it can stop.
    """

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
            _hover,
            onboard,
            follower=new_follower(settings, onboard),
            frame=SiteFrame(onboard.planet, onboard.site.position_fixed).packed,  # of the path
            end_s=0.0,
            kept_until_s=0.0,
        )
        self._site: Site | None = None
        self._settings = settings
        self._engine = main_engine(onboard)
        self._altitude_m = settings.altitude_m

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        if progress.site is self._site and estimate.time_s <= self.state.kept_until_s:
            return None  # the law moved the site itself, and the path leads there
        settings, engine, frame = self._settings, self._engine, progress.site_frame
        position, velocity = frame.state(estimate)
        position[2] = estimate.altitude_m
        self._altitude_m = self._altitude_m or estimate.altitude_m
        end = np.zeros((3, 3))
        end[0, :2] = 0.0 if settings.over_site else position[:2]
        end[:, 2] = self._altitude_m, -settings.descent_speed_m_s, settings.deceleration_m_s2
        limits = Limits(
            gravity_m_s2(self.onboard, estimate),
            *with_margins(*acceleration_range(self.onboard, estimate)),
            math.radians(settings.max_rate_deg_s),
            math.radians(settings.max_angular_acceleration_deg_s2),
            floor_m=0.5 * min(self._altitude_m, estimate.altitude_m),
            exhaust_speed_m_s=engine.exhaust_speed_m_s,
        )
        state = (position, velocity, *thrust_axis(estimate, progress))
        spare_m_s, paths = self._spare_m_s(estimate, limits.gravity_m_s2), []
        for insistence in _INSISTENCES if settings.over_site else (1.0,):
            paths.append(path_from_attitude(*state, end, replace(limits, insistence=insistence)))
            if paths[-1].feasible and paths[-1].delta_v_m_s < spare_m_s:
                break
        path = min(paths, key=lambda each: (max(each.load, 1.0), each.delta_v_m_s))
        if progress.site is self._site and not path.feasible:
            self.state.kept_until_s = estimate.time_s + _KEPT_S
            return None
        self._adopt(path, frame, estimate.time_s)
        warning = "" if path.feasible else "No path to the hover keeps within the vehicle's limits."
        self._site = progress.site
        if not settings.over_site or math.hypot(*path.end[:2]) < 1.0:
            return Advice(warning)
        below = on_ground(self.onboard.planet, self.onboard.terrain, frame.point_fixed(path.end))
        self._site = Site(below)
        return Advice(warning, site=self._site)

    def _adopt(self, path: HoverPath, frame: SiteFrame, now_s: float) -> None:
        state, settings = self.state, self._settings
        self._path = set_path(state.follower, path.coefficients[None], now_s, path.duration_s)
        copy_record(state.frame, frame.packed)
        state.end_s = (
            now_s + path.duration_s + (0 if settings.descent_speed_m_s else settings.hold_s)
        )
        state.kept_until_s = now_s + _KEPT_S if path.duration_s > 3.0 * _KEPT_S else math.inf

    def _spare_m_s(self, estimate: Estimate, gravity: float) -> float:
        """The velocity change in the tank, less that of a gentle descent from the hover."""
        left_m_s, height_m = velocity_left_m_s(self.onboard, estimate), self._altitude_m or 0.0
        return left_m_s - gravity * (math.sqrt(6.0 * height_m / (GENTLE * gravity)) + _RESERVE_S)


@kernel
def _hover(state: Record, bus: Record) -> int:
    strayed = state.follower.slip > _STRAYED_M_S and bus.estimate.time_s > state.kept_until_s
    if site_is_new(state, bus) or strayed:
        return ATTEND
    follow(state.follower, bus, state.frame, bus.estimate.altitude_m)
    bus.demand.time_to_go_s = max(state.end_s - bus.estimate.time_s, 0.0)
    bus.demand.done = bus.demand.time_to_go_s < 1.5 * state.cycle_s
    return NEXT


def thrust_axis(estimate: Estimate, progress: Progress) -> tuple[Array, Array]:
    """The direction of the thrust last asked for, in the site's frame, and its rate of change."""
    previous, frame = progress.previous, progress.site_frame
    axis_body = estimate.thrust_gain_body / np.linalg.norm(estimate.thrust_gain_body)
    axis, turning = (
        frame.from_inertial(rotate_vector(vector, previous.q_inertial_body), estimate.time_s)
        for vector in (axis_body, plain(cross)(previous.rate_body.tolist(), axis_body.tolist()))
    )
    return axis, turning
