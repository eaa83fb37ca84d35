"""The guidance component: runs a mission's phases in order and keeps its site."""

import math
from bisect import insort
from collections import deque
from dataclasses import replace

import numpy as np
from numpy import ascontiguousarray

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.soundness import UNSOUND, is_sound
from lander_core.frames import SiteFrame
from lander_core.interfaces import GuidanceLaw, Progress
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import FLOAT
from lander_core.scenario import Retarget, Until
from lander_core.signals import Demand, Estimate, Event, Guidance, Site, Status
from lander_guidance.smoothing import PositionSmoother


class Sequencer:
    def __init__(self, software: FlightSoftware) -> None:
        self.events: list[Event] = []
        self._onboard = onboard = software.onboard
        self._phases = software.phases
        self._laws: list[GuidanceLaw] = [
            phase.guidance.build(replace(onboard, name=f"phase/{index}"))
            for index, phase in enumerate(self._phases)
        ]
        self._untils = [phase.until if phase.until != Until() else None for phase in self._phases]
        self._retargets = deque(sorted(software.retargets, key=lambda retarget: retarget.at_s))
        self._home = SiteFrame(onboard.planet, onboard.site.position_fixed)
        self._progress = Progress(
            0.0, onboard.site, self._home, Demand(onboard.start.q_inertial_body)
        )
        self._smoother = PositionSmoother()
        self._index = 0
        self._began_ns: int | None = None
        engine = onboard.vehicle.engine
        self._greatest_n = engine.thrust_n if engine else 0.0
        self._least_n = engine.min_throttle * engine.thrust_n if engine else 0.0

    def retarget(self, retarget: Retarget) -> None:
        """Take a change of site as though it were the last in the scenario's list."""
        insort(self._retargets, retarget, key=lambda queued: queued.at_s)

    def step(self, estimate: Estimate) -> Guidance:
        progress = self._progress
        while self._retargets and round(self._retargets[0].at_s * 1e9) <= estimate.stamp_ns:
            self._obey(self._retargets.popleft(), estimate.stamp_ns)
        while self._index < len(self._phases):
            if self._began_ns is None:
                self._began_ns = estimate.stamp_ns
            progress.phase_time_s = (estimate.stamp_ns - self._began_ns) / 1e9
            until = self._untils[self._index]
            if until is None or not self._reached(until, estimate):
                return self._fly_phase(estimate)
            self._next_phase()
        # The last target stands, so that the final cycle is scored like the others.
        last = progress.previous
        idle = Demand(last.q_inertial_body, rate_body=last.rate_body, hold_attitude=False)
        return Guidance(estimate.stamp_ns, self._phases[-1].name, idle, progress.site, "finished")

    def _fly_phase(self, estimate: Estimate) -> Guidance:
        progress, phase = self._progress, self._phases[self._index]
        sighted = progress.site.sighted_ns >= 0
        estimate = self._smoother.apply(estimate, math.inf if sighted else phase.smoothing_s)
        try:
            demand = self._laws[self._index].step(estimate, progress)
            sound = _tidy(demand)
        except Exception as error:
            raise phase.guidance.failure(error) from error
        if not sound:
            raise phase.guidance.failure(UNSOUND)
        progress.previous = demand
        if demand.site is not None and demand.site is not progress.site:
            self._tell_of_move(demand.site, estimate.stamp_ns)
            self._move_site(demand.site)
            if demand.site.sighted_ns >= 0:  # even the very next jump would shift the site
                self._smoother.apply(estimate, math.inf)
        if demand.abort:
            self._tell(estimate.stamp_ns, demand.abort)
        if demand.done:
            self._next_phase()
        status: Status = "aborted" if demand.abort else "running"
        saturated = demand.thrust_n > self._greatest_n or 0.0 < demand.thrust_n < self._least_n
        return Guidance(estimate.stamp_ns, phase.name, demand, progress.site, status, saturated)

    def _next_phase(self) -> None:
        self._index += 1
        self._began_ns = None

    def _obey(self, retarget: Retarget, stamp_ns: int) -> None:
        east_m, north_m = retarget.east_m, retarget.north_m
        point = self._home.point_fixed(np.array([east_m, north_m, 0.0]))
        self._move_site(Site(on_ground(self._onboard.planet, self._onboard.terrain, point)))
        self._tell(stamp_ns, f"Retargeted to {east_m:g} m east and {north_m:g} m north.")

    def _tell_of_move(self, site: Site, stamp_ns: int) -> None:
        frame = self._progress.site_frame
        east, north, _ = frame.axes_fixed @ (site.position_fixed - frame.origin_fixed)
        if moved_m := round(math.hypot(east, north)):
            self._tell(stamp_ns, f"Guidance moved the site by {moved_m:,} m.")

    def _tell(self, stamp_ns: int, text: str) -> None:
        self.events.append(Event(stamp_ns / 1e9, "guidance", text))

    def _move_site(self, site: Site) -> None:
        self._progress.site = site
        self._progress.site_frame = SiteFrame(self._onboard.planet, site.position_fixed)

    def _reached(self, until: Until, estimate: Estimate) -> bool:
        if until.time_s is not None and self._progress.phase_time_s >= until.time_s:
            return True
        if until.altitude_below_m is not None and estimate.altitude_m < until.altitude_below_m:
            return True
        if until.speed_below_m_s is None:
            return False
        return math.hypot(*self._progress.site_frame.state(estimate)[1]) < until.speed_below_m_s


def _tidy(demand: Demand) -> bool:
    """Give the plugin's numbers their declared types, and say whether they can be flown."""
    demand.thrust_n = thrust = float(demand.thrust_n)
    demand.cutoff_s = cutoff = float(demand.cutoff_s)
    demand.q_inertial_body = attitude = ascontiguousarray(demand.q_inertial_body, FLOAT)
    demand.rate_body = other = rate = ascontiguousarray(demand.rate_body, FLOAT)
    demand.angular_acceleration_body = speeding = ascontiguousarray(
        demand.angular_acceleration_body, FLOAT
    )
    if demand.delta_v_inertial is not None:
        demand.delta_v_inertial = other = ascontiguousarray(demand.delta_v_inertial, FLOAT)
    if demand.site is not None and not np.isfinite(demand.site.position_fixed).all():
        return False
    return (
        math.isfinite(thrust + demand.cycle_s)
        and cutoff >= 0.0
        and is_sound(attitude, rate, speeding, other)
    )
