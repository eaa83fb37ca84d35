"""Minimum-fuel descent to a point above the site, planned again in flight."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from transforms3d.quaternions import rotate_vector

from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.signals import Estimate, Site
from lander_core.stages import ATTEND, NEXT, Bus, Record, copy_record, kernel
from lander_design.convex.planner import REACHED_M, Planner
from lander_design.convex.problem import Descent, Path
from lander_guidance.engine import empty_kg, gravity_m_s2, main_engine
from lander_guidance.landing.hover import Hover
from lander_guidance.landing.low_flight import Feedback, follow, new_follower, set_path
from lander_guidance.landing.terminal import Terminal
from lander_guidance.law import Advice, Law, site_is_new
from lander_guidance.steering import over_site

_UP = np.array([0.0, 0.0, 1.0])
_SITE_MOVES = 3  # each finds other ground, at another height, and so another reach
# Feedback can hold a path while it is off by less than this share of the distance left.
_ON_PATH_SHARE = 0.05
_JUMP_M_S2 = 0.02  # times the square of the time left: what a tilt of a few degrees can mend
_LAST_PLAN_S = 15.0


class ConvexParams(Feedback):
    altitude_m: NonNegative = 30.0
    """Height above the site at which the path ends, upright."""
    descent_speed_m_s: NonNegative = 2.0
    """At that height."""
    max_throttle: Annotated[float, Field(gt=0, le=1), AUTO] = 0.9
    """Most that a plan may use. The rest is kept for feedback."""
    least_thrust_margin: NonNegative = 0.2
    """A plan stays above the engine's least thrust by this share of it, for feedback."""
    max_tilt_deg: Annotated[float, Field(gt=0, le=90), AUTO] = 60.0
    """Of the planned thrust from the vertical."""
    glide_slope_deg: Annotated[float, Field(ge=0, lt=90)] = 10.0
    """Least elevation of the path, seen from the site."""
    max_rate_deg_s: Annotated[Positive, AUTO] = 2.5
    """Fastest planned turn of the thrust."""
    reserve_kg: Annotated[NonNegative, AUTO] = 0.0
    """Propellant that must be left at the end of the path."""
    replan_s: Positive = 10.0
    """Time between plans."""
    freeze_s: NonNegative = 20.0
    """Below this time to go, only a change of site or a jump in position brings a new plan."""
    intervals: Annotated[int, Field(ge=4, le=100)] = 12
    """Of a plan. The thrust acceleration is linear on each."""
    max_iterations: Annotated[int, Field(ge=1, le=1000)] = 60
    """Of the solver, for each cone program. There is no limit on time."""
    fallback_altitude_m: Positive = 200.0
    """With no plan, the analytic law brakes to this height if the vehicle can hover, and `hover`
    flies the rest."""


class Convex(Law):
    """Fuel-optimal within throttle, tilt, glide-slope and turn-rate limits; free flight time."""

    Params = ConvexParams

    def __init__(self, settings: ConvexParams, onboard: Onboard) -> None:
        self._frame = SiteFrame(onboard.planet, onboard.site.position_fixed)  # of the path
        super().__init__(
            _fly_path,
            onboard,
            follower=new_follower(settings, onboard),
            frame=self._frame.packed,
            analytic=False,
            jumped=False,
            replan_at_s=0.0,
            end_s=0.0,
        )
        self._settings = settings
        self._engine = main_engine(onboard)
        self._planner = Planner(settings.intervals, settings.max_iterations)
        self._site: Site | None = None
        self._path: Path | None = None
        self._began_s = 0.0
        self._fallback: list[Law] = []

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        if progress.site is self._site and (
            estimate.time_s < self.state.replan_at_s or self._replan(estimate, progress)
        ):
            return None
        warning = self._search(estimate, progress)
        self.state.analytic = self._path is None
        return Advice(warning, site=None if self._site is progress.site else self._site)

    def attend(self, bus: Bus) -> int | None:
        demand, state = bus.record.demand, self.state
        if not state.analytic or state.site_changes != bus.record.progress.site_changes:
            return super().attend(bus)
        self._fallback[0].stage.run(bus)
        while len(self._fallback) > 1 and (demand.done or demand.abort):
            del self._fallback[0]
            demand.done, demand.abort = False, 0
            self._fallback[0].stage.run(bus)
        return None

    def _search(self, estimate: Estimate, progress: Progress) -> str:
        """Search afresh, and move the site if it is out of reach. Returns any warning."""
        onboard, site, frame = self.onboard, progress.site, progress.site_frame
        self._site, self._path, self.state.replan_at_s = site, None, math.inf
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
        self.state.replan_at_s = estimate.time_s + self._settings.replan_s
        freeze_s = _LAST_PLAN_S if self.state.jumped else max(self._settings.freeze_s, 1.0)
        if old is None or old.duration - elapsed < freeze_s:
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
        state, self._path, self._began_s = self.state, path, time_s
        state.replan_at_s, state.end_s = time_s + self._settings.replan_s, time_s + path.duration
        cubics = np.array([path.cubic(interval) for interval in range(path.intervals)])
        self._pieces = set_path(state.follower, cubics, time_s, path.duration)
        state.follower.time_s, state.follower.miss = math.nan, 0.0
        copy_record(state.frame, self._frame.packed)

    def _descent(
        self, estimate: Estimate, progress: Progress, frame: SiteFrame, east_north: Array
    ) -> Descent:
        settings, engine, planet = self._settings, self._engine, self.onboard.planet
        position, velocity = frame.state(estimate)
        gain = float(np.linalg.norm(estimate.thrust_gain_body))
        axis = rotate_vector(estimate.thrust_gain_body / gain, progress.previous.q_inertial_body)
        standing_m = self.onboard.vehicle.standing_height_m(estimate.mass_kg)
        return Descent(
            position,
            velocity,
            estimate.mass_kg,
            least_mass=empty_kg(self.onboard, estimate.released) + settings.reserve_kg,
            gravity=planet.gm_m3_s2 / float(frame.origin_fixed @ frame.origin_fixed),
            exhaust_speed=engine.exhaust_speed_m_s,
            min_thrust=gain * engine.least_thrust_n * (1.0 + settings.least_thrust_margin),
            max_thrust=gain * engine.thrust_n * settings.max_throttle,
            target=np.append(east_north, settings.altitude_m + standing_m),
            target_velocity=-settings.descent_speed_m_s * _UP,
            max_tilt=math.radians(settings.max_tilt_deg),
            glide_slope=math.radians(settings.glide_slope_deg),
            cone_depth=settings.altitude_m,
            max_rate=math.radians(settings.max_rate_deg_s),
            first_direction=frame.from_inertial(axis, estimate.time_s),
            last_direction=_UP,
        )

    def _can_hover(self, estimate: Estimate) -> bool:
        return self._engine.least_thrust_n < gravity_m_s2(self.onboard, estimate) * estimate.mass_kg

    def _analytic_laws(self, estimate: Estimate) -> list[Law]:
        """The terminal law ends leaning, so a turn upright must follow it."""
        settings, onboard = self._settings, self.onboard
        height, end_m = settings.fallback_altitude_m, max(settings.altitude_m, 1.0)
        ending = Hover.Params(
            altitude_m=end_m,
            hold_s=0.0,
            descent_speed_m_s=settings.descent_speed_m_s,
            deceleration_m_s2=settings.descent_speed_m_s**2 / (2.0 * end_m),
            max_rate_deg_s=settings.max_rate_deg_s,
            max_angular_acceleration_deg_s2=settings.max_rate_deg_s / 4.0,
            **{name: getattr(settings, name) for name in Feedback.model_fields},
        )
        upright = Hover(ending, onboard)
        if estimate.altitude_m <= max(height, end_m) or not self._can_hover(estimate):
            return [upright]
        return [Terminal(Terminal.Params(altitude_m=height), onboard), upright]


@kernel
def _fly_path(state: Record, bus: Record) -> int:
    time = bus.estimate.time_s
    # A first fix on landmarks can move the estimate further than feedback could follow.
    left_s = state.end_s - time
    jumped = state.follower.miss > _JUMP_M_S2 * left_s**2 and left_s > _LAST_PLAN_S
    if jumped and not state.jumped:
        state.replan_at_s = time
    state.jumped = jumped
    if site_is_new(state, bus) or time >= state.replan_at_s or state.analytic:
        return ATTEND
    # The path's height counts from the site, not from the ground passing below.
    position, _ = over_site(bus, state.frame)
    follow(state.follower, bus, state.frame, position[2])
    bus.demand.time_to_go_s = max(state.end_s - time, 0.0)
    bus.demand.done = bus.demand.time_to_go_s <= state.cycle_s
    return NEXT
