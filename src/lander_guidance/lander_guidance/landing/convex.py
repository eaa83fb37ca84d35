"""Minimum-fuel descent to a point above the site, planned again in flight."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field
from transforms3d.quaternions import rotate_vector

from lander_core.frames import SiteFrame
from lander_core.interfaces import GuidanceLaw, Onboard, Progress
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Positive
from lander_core.signals import CYCLE_S, Demand, Estimate, Site
from lander_design.convex.planner import REACHED_M, Planner
from lander_design.convex.problem import Descent, Path
from lander_guidance.engine import main_engine
from lander_guidance.landing.hover import Hover
from lander_guidance.landing.low_flight import Feedback, PathFollower
from lander_guidance.landing.terminal import Terminal

_UP = np.array([0.0, 0.0, 1.0])
_SITE_MOVES = 3  # each finds other ground, at another height, and so another reach
_LEAST_THRUST_MARGIN = 0.2  # above the engine's floor, for feedback
# Feedback can hold a path while it is off by less than this share of the distance left.
_ON_PATH_SHARE = 0.05


class ConvexParams(Feedback):
    altitude_m: NonNegative = 30.0
    """Height above the site at which the path ends, upright."""
    descent_speed_m_s: NonNegative = 2.0
    """At that height."""
    max_throttle: Annotated[float, Field(gt=0, le=1)] = 0.9
    """Most that a plan may use. The rest is kept for feedback."""
    max_tilt_deg: Annotated[float, Field(gt=0, le=90)] = 60.0
    """Of the planned thrust from the vertical."""
    glide_slope_deg: Annotated[float, Field(ge=0, lt=90)] = 10.0
    """Least elevation of the path, seen from the site."""
    max_rate_deg_s: Positive = 2.5
    """Fastest planned turn of the thrust."""
    reserve_kg: NonNegative = 150.0
    """Propellant that must be left at the end of the path."""
    replan_s: Positive = 10.0
    """Time between plans."""
    freeze_s: NonNegative = 20.0
    """Below this time to go, only a change of site brings a new plan."""
    intervals: Annotated[int, Field(ge=4, le=100)] = 12
    """Of a plan. The thrust acceleration is linear on each."""
    max_iterations: Annotated[int, Field(ge=1, le=1000)] = 60
    """Of the solver, for each cone program. There is no limit on time."""
    fallback_altitude_m: Positive = 200.0
    """With no plan, the analytic law brakes to this height, and `hover` flies the rest."""


class Convex:
    """Fuel-optimal within throttle, tilt, glide-slope and turn-rate limits; free flight time."""

    Params = ConvexParams

    def __init__(self, settings: ConvexParams, onboard: Onboard) -> None:
        self._settings, self._onboard = settings, onboard
        self._engine = main_engine(onboard)
        self._planner = Planner(settings.intervals, settings.max_iterations)
        self._follower = PathFollower(settings)
        self._site: Site | None = None
        self._frame = SiteFrame(onboard.planet, onboard.site.position_fixed)  # of the path
        self._path: Path | None = None
        self._began_s = self._replan_at_s = 0.0
        self._interval = -1
        self._fallback: list[GuidanceLaw] = []

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        warning = ""
        if progress.site is not self._site or (
            estimate.time_s >= self._replan_at_s and not self._replan(estimate, progress)
        ):
            warning = self._plan(estimate, progress)
        if self._path is None:
            demand = self._fly_analytic(estimate, progress)
        else:
            demand = self._follow(self._path, estimate, progress)
        demand.warning = warning or demand.warning
        if self._site is not progress.site:
            demand.site = self._site
        return demand

    def _plan(self, estimate: Estimate, progress: Progress) -> str:
        """Search afresh, and move the site if it is out of reach. Returns any warning."""
        onboard, site, frame = self._onboard, progress.site, progress.site_frame
        self._site, self._path, self._replan_at_s = site, None, math.inf
        for _ in range(_SITE_MOVES):
            path = self._planner.plan(self._descent(estimate, progress, frame, np.zeros(2)))
            if path is None:
                break
            self._frame = frame
            self._adopt(path, estimate.time_s)
            if path.miss < REACHED_M:
                break
            below = on_ground(onboard.planet, onboard.terrain, frame.point_fixed(path.end))
            self._site, frame = Site(below), SiteFrame(onboard.planet, below)
        if self._path is None:
            self._fallback = self._analytic_laws(estimate)
            return "Convex guidance found no path, and fell back to the analytic law."
        if self._site is site:
            return ""
        moved = np.linalg.norm(self._site.position_fixed - site.position_fixed)
        return (
            f"The site is out of reach. Landing at the nearest reachable one, {moved:,.1f} m away."
        )

    def _replan(self, estimate: Estimate, progress: Progress) -> bool:
        """Adapt the path. False if that fails and the vehicle has also strayed from it."""
        old, elapsed = self._path, estimate.time_s - self._began_s
        self._replan_at_s = estimate.time_s + self._settings.replan_s
        if old is None or old.duration - elapsed < max(self._settings.freeze_s, 1.0):
            return True
        descent = self._descent(estimate, progress, self._frame, old.end[:2])
        path = self._planner.replan(descent, old, elapsed)
        if path and path.miss < REACHED_M:
            self._adopt(path, estimate.time_s)
            return True
        # A plan rides its limits, so the least error can put the site just beyond them. The
        # margins that it left to feedback still cover that.
        error = np.linalg.norm(descent.position - old.position(elapsed))
        return bool(error < _ON_PATH_SHARE * np.linalg.norm(descent.position - old.end))

    def _adopt(self, path: Path, time_s: float) -> None:
        self._path, self._began_s, self._interval = path, time_s, -1
        self._replan_at_s = time_s + self._settings.replan_s
        self._follower = PathFollower(self._settings)

    def _descent(
        self, estimate: Estimate, progress: Progress, frame: SiteFrame, east_north: Array
    ) -> Descent:
        settings, engine, planet = self._settings, self._engine, self._onboard.planet
        position, velocity = frame.state(estimate)
        gain = float(np.linalg.norm(estimate.thrust_gain_body))
        axis = rotate_vector(estimate.thrust_gain_body / gain, progress.previous.q_inertial_body)
        return Descent(
            position,
            velocity,
            estimate.mass_kg,
            least_mass=self._empty_kg(estimate) + settings.reserve_kg,
            gravity=planet.gm_m3_s2 / float(frame.origin_fixed @ frame.origin_fixed),
            exhaust_speed=engine.exhaust_speed_m_s,
            min_thrust=gain * engine.thrust_n * engine.min_throttle * (1.0 + _LEAST_THRUST_MARGIN),
            max_thrust=gain * engine.thrust_n * settings.max_throttle,
            target=np.append(east_north, settings.altitude_m),
            target_velocity=-settings.descent_speed_m_s * _UP,
            max_tilt=math.radians(settings.max_tilt_deg),
            glide_slope=math.radians(settings.glide_slope_deg),
            cone_depth=settings.altitude_m,
            max_rate=math.radians(settings.max_rate_deg_s),
            first_direction=frame.from_inertial(axis, estimate.time_s),
            last_direction=_UP,
        )

    def _empty_kg(self, estimate: Estimate) -> float:
        vehicle = self._onboard.vehicle
        released_kg = estimate.released * vehicle.payloads.mass_kg
        return vehicle.mass_kg - vehicle.propellant_kg - released_kg

    def _follow(self, path: Path, estimate: Estimate, progress: Progress) -> Demand:
        elapsed, step = estimate.time_s - self._began_s, path.duration / path.intervals
        interval = min(int(elapsed / step), path.intervals - 1)
        if interval != self._interval:
            self._interval = interval
            self._follower.follow(path.cubic(interval), self._began_s + interval * step, step)
        # The path's height counts from the site, not from the ground passing below.
        height = float(self._frame.state(estimate)[0][2])
        demand = self._follower.step(
            replace(estimate, altitude_m=height), replace(progress, site_frame=self._frame)
        )
        demand.time_to_go_s = max(path.duration - elapsed, 0.0)
        demand.done = demand.time_to_go_s <= CYCLE_S
        return demand

    def _analytic_laws(self, estimate: Estimate) -> list[GuidanceLaw]:
        """The terminal law ends leaning, so a turn upright must follow it."""
        settings, onboard = self._settings, self._onboard
        height = settings.fallback_altitude_m
        upright = Hover(Hover.Params(altitude_m=max(settings.altitude_m, 1.0), hold_s=0), onboard)
        if estimate.altitude_m <= height:
            return [upright]
        return [Terminal(Terminal.Params(altitude_m=height), onboard), upright]

    def _fly_analytic(self, estimate: Estimate, progress: Progress) -> Demand:
        demand = self._fallback[0].step(estimate, progress)
        if len(self._fallback) > 1 and (demand.done or demand.abort):
            del self._fallback[0]
            return self._fly_analytic(estimate, progress)
        return demand
