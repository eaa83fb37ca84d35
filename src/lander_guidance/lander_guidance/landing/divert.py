"""The five-arc divert from a hover to a lower one over the site."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import Array
from lander_core.params import AUTO, Positive
from lander_core.signals import Estimate
from lander_core.vehicle import STANDARD_GRAVITY
from lander_design.divert.program import Divert, FiveArcs, NoDivert, solve
from lander_guidance.engine import main_engine
from lander_guidance.landing.tracking import (
    Plan,
    Tracker,
    Tracking,
    cycle_times,
    plan_once_and_track,
    turn_with_planet,
)
from lander_guidance.law import Advice


class FiveArc(Tracker):
    """Solves the program as its phase begins, in the upright plane through the site, and tracks it.

    The vehicle must start at rest and upright. A site that changes on the way is not followed.
    """

    class Params(Tracking):
        altitude_m: Positive = 100.0
        """Of the final hover, above the site."""
        max_throttle: Annotated[float, Field(gt=0, le=1), AUTO] = 0.6
        """The plan's high throttle level."""
        max_tilt_deg: Annotated[float, Field(ge=1, lt=90)] = 45.0
        """Of the plan, from upright."""
        angular_acceleration_deg_s2: Annotated[Positive, AUTO] = 1.0
        """Of the plan's swings."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(plan_once_and_track, settings, onboard)
        self._settings = settings
        self._engine = engine = main_engine(onboard)
        self._low = engine.min_throttle * (1.0 + settings.throttle_reserve)
        self._high = min(settings.max_throttle, 1.0 - settings.throttle_reserve)
        if self._high <= self._low:
            raise InputError(f"expected max_throttle above the plan's low level, {self._low:.3f}")

    def plan(self, estimate: Estimate, progress: Progress) -> Advice:
        try:
            plan, warning = self._solve(estimate, progress.site_frame)
        except NoDivert as error:
            return Advice(abort=str(error))
        self.adopt(plan)
        return Advice(warning)

    def _solve(self, estimate: Estimate, frame: SiteFrame) -> tuple[Plan, str]:
        settings, engine = self._settings, self._engine
        start = frame.state(estimate)[0]
        standing_m = self.onboard.vehicle.standing_height_m(estimate.mass_kg)
        drop_m = float(start[2]) - settings.altitude_m - standing_m
        if drop_m <= 0.0:
            raise NoDivert(f"The divert starts {-drop_m:.0f} m below the hover at which it ends.")
        middle_m = float(np.linalg.norm(estimate.position_inertial)) - 0.5 * drop_m
        divert = Divert(
            math.hypot(start[0], start[1]),
            drop_m,
            engine.isp_s,
            engine.thrust_n / (estimate.mass_kg * STANDARD_GRAVITY),
            self._low,
            self._high,
            math.radians(settings.max_tilt_deg),
            math.radians(settings.angular_acceleration_deg_s2),
            self.onboard.planet.gm_m3_s2 / middle_m**2,
        )
        try:
            arcs, warning = solve(divert), ""
        except NoDivert as error:
            arcs = solve(replace(divert, distance_m=0.0))
            warning = f"{error} The vehicle goes straight down."
        return self._in_space(arcs, estimate, frame, start), warning

    def _in_space(self, arcs: FiveArcs, estimate: Estimate, frame: SiteFrame, start: Array) -> Plan:
        bearing = math.atan2(-start[1], -start[0])
        plane = np.array([[math.cos(bearing), math.sin(bearing), 0.0], [0.0, 0.0, 1.0]])
        elapsed = cycle_times(self.onboard, arcs.duration_s)
        times = np.minimum(elapsed, arcs.duration_s)  # the rest of the last cycle is a hover
        states, tilt = arcs.fly(times), arcs.tilt(times)
        positions, velocities, directions = (
            turn_with_planet(self.onboard, rows, estimate.time_s + elapsed)
            for rows in (
                frame.point_fixed(start + states[:, :2] @ plane),
                states[:, 2:] @ plane @ frame.axes_fixed,
                np.column_stack([np.sin(tilt), np.cos(tilt)]) @ plane @ frame.axes_fixed,
            )
        )
        velocities += np.cross([0.0, 0.0, self.onboard.planet.rotation_rad_s], positions)
        masses = estimate.mass_kg * arcs.mass(times)
        return Plan(estimate.time_s, positions, velocities, directions, masses)
