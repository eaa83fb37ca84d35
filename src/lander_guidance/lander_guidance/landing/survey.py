"""Hovering to scan the ground and choose where to land."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.samples import ScanSample
from lander_core.signals import Estimate, Site
from lander_core.stages import ATTEND, NEXT, Record, code, kernel
from lander_guidance.engine import velocity_left_m_s
from lander_guidance.landing.hazards import HazardMap, Limits, assess, best_cell, level_points
from lander_guidance.landing.tracking import Gains, Tracker, cycles_left, hover_plan, track
from lander_guidance.law import Advice

_STILL_M_S = 1.0  # the hover's place and clock are set once the vehicle is slower than this
_RETRY_CYCLES = 5  # more than the delays of the bus
# Each metre of divert costs at most this much more than going straight down, in m/s.
_DIVERT_COST_1_S = 0.025
_LEAST_REACH_M = 20.0  # a correction this small costs nothing that could be measured


class Survey(Tracker):
    """Stops the motion and the turning that it finds, hovers, and picks a site from one scan."""

    class Params(Limits, Gains):
        duration_s: Annotated[float, Field(ge=1, le=3600)] = 30.0
        """Of the hover, from when the vehicle is nearly still."""
        scan_lead_s: Annotated[float, Field(ge=1)] = 5.0
        """The scan is taken this long before the end."""
        lidar: str = "lidar"
        """The sensor's name."""
        select: bool = True
        """False ignores hazards and takes the ground seen nearest to the present site."""
        force_offset_m: tuple[float, float] | None = None
        """Take no scan, and put the site this far east and north of the hover."""
        max_distance_m: Positive = 1_600.0
        """No site is chosen further than this from the point below."""
        time_to_land_s: Annotated[NonNegative, AUTO] = 165.0
        """Powered flight still needed to land straight below. Spare propellant gives reach."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        if settings.force_offset_m is None and settings.lidar not in onboard.sensors:
            raise InputError(f"sensors: expected a lidar named '{settings.lidar}'")
        super().__init__(
            _survey,
            settings,
            onboard,
            scan_lead_s=settings.scan_lead_s,
            lidar=0 if settings.force_offset_m else code(settings.lidar),
            placed_ns=-1,
            still=False,
            chosen=False,
            cycles_waited=0,
        )
        self._settings = settings

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        settings, state = self._settings, self.state
        if not state.still:
            # Flying back to where it came in too fast would only waste propellant.
            state.still = math.hypot(*progress.site_frame.state(estimate)[1]) < _STILL_M_S
            state.placed_ns = estimate.stamp_ns
            self.adopt(hover_plan(self.onboard, estimate, settings.duration_s * state.still))
            return None
        state.chosen = True
        if settings.force_offset_m is not None:
            return Advice(site=self._forced_site(estimate, settings.force_offset_m))
        if estimate.scan is not None:
            site, warning = self._choose(estimate, estimate.scan, progress.site)
            return Advice(warning, site=site)
        warning = f"Sensor {settings.lidar} gave no scan, so the ground below is taken unseen."
        return Advice(warning, site=self._forced_site(estimate, (0.0, 0.0)))

    def _reach_m(self, estimate: Estimate) -> float:
        """How far the propellant that is left allows the site to be."""
        planet, left_m_s = self.onboard.planet, velocity_left_m_s(self.onboard, estimate)
        needed_m_s = planet.gm_m3_s2 / planet.radius_m**2 * self._settings.time_to_land_s
        reach_m = max((left_m_s - needed_m_s) / _DIVERT_COST_1_S, _LEAST_REACH_M)
        return min(reach_m, self._settings.max_distance_m)

    def _choose(self, estimate: Estimate, scan: ScanSample, present: Site) -> tuple[Site, str]:
        settings, frame = self._settings, vehicle_frame(self.onboard, estimate)
        aim = (frame.axes_fixed @ (present.position_fixed - frame.origin_fixed))[:2]
        points, reach_m = (
            level_points(scan, estimate.q_inertial_body, frame),
            self._reach_m(estimate),
        )
        warning = ""
        if settings.select:
            hazards = assess(points, settings)
            cell = best_cell(hazards, settings, aim, reach_m)
            if cell and hazards.severity[cell] > 1.0:
                warning = "No ground within reach is within the limits; the least bad is taken."
        else:
            cell = _nearest_cell(points, aim, reach_m)
        if cell is None:
            warning = "The scan shows no ground within reach, so the ground below is taken unseen."
            return self._forced_site(estimate, (0.0, 0.0)), warning
        sighting = scan.points_body[cell].astype(float)
        return Site(frame.point_fixed(points[cell]), scan.stamp_ns, sighting), warning

    def _forced_site(self, estimate: Estimate, offset_m: tuple[float, float]) -> Site:
        """On the map's ground, raised by the map's error as it is measured here."""
        onboard, frame = self.onboard, vehicle_frame(self.onboard, estimate)
        below, there = (
            on_ground(onboard.planet, onboard.terrain, frame.point_fixed(np.array([*place, 0.0])))
            for place in ((0.0, 0.0), offset_m)
        )
        map_error_m = np.linalg.norm(frame.origin_fixed - below) - estimate.altitude_m
        return Site(there * (1.0 + map_error_m / np.linalg.norm(there)))


@kernel
def _survey(state: Record, bus: Record) -> int:
    if not state.still and state.placed_ns != bus.estimate.stamp_ns:
        return ATTEND  # to place the hover here
    left = cycles_left(state.tracker, bus.estimate.time_s)
    if state.still and not state.chosen and (left - 1) * state.cycle_s < state.scan_lead_s:
        if not state.lidar or bus.estimate.scan or left == 1:
            return ATTEND  # to choose the site
        if state.cycles_waited % _RETRY_CYCLES == 0:
            bus.demand.trigger = state.lidar
        state.cycles_waited += 1
    track(state.tracker, bus)
    return NEXT


def vehicle_frame(onboard: Onboard, estimate: Estimate) -> SiteFrame:
    """East, north and up at the vehicle."""
    to_inertial = onboard.planet.fixed_to_inertial(estimate.time_s)
    return SiteFrame(onboard.planet, estimate.position_inertial @ to_inertial)


def hazard_map(limits: Limits, onboard: Onboard, estimate: Estimate) -> HazardMap | None:
    """What a survey makes of the scan in this estimate, in the axes of `vehicle_frame`."""
    if estimate.scan is None:
        return None
    frame = vehicle_frame(onboard, estimate)
    return assess(level_points(estimate.scan, estimate.q_inertial_body, frame), limits)


def _nearest_cell(points: Array, aim_m: Array, reach_m: float) -> tuple[int, int] | None:
    ground = points[..., :2]
    within = np.linalg.norm(ground, axis=-1) <= reach_m
    if not within.any():
        return None
    away = np.where(within, np.linalg.norm(ground - aim_m, axis=-1), np.inf)
    row, column = np.unravel_index(np.argmin(away), away.shape)
    return int(row), int(column)
