"""The guidance component: flies a scenario's phases, takes retargets, and falls back at need."""

from bisect import insort
from collections import deque

import numpy as np

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.bus import Bus
from lander_core.compiled.loop import Loop
from lander_core.frames import SiteFrame
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.scenario import Retarget
from lander_core.signals import Estimate, Guidance, Site
from lander_guidance.fallback.rehearsal import Rehearsal
from lander_guidance.fallback.supervisor import Supervisor
from lander_guidance.mission import NEVER_NS, Mission
from lander_guidance.touchdown import touchdown


class Sequencer:
    def __init__(self, software: FlightSoftware, bus: Bus | None = None) -> None:
        self._software = software
        self._onboard = onboard = software.onboard
        self._bus = bus = bus or Bus(onboard.vehicle, onboard.sensors)
        self._mission = mission = Mission(software, bus)
        self._supervisor = None
        self.events, self.stages = mission.events, mission.stages.copy()
        named = software.fallbacks and any(phase.fallback for phase in software.phases)
        if named and not software.refusal:
            self._supervisor = Supervisor(software, mission)
            self.stages.insert(0, self._supervisor.stage)
        self.stages[:0] = touchdown(onboard, self.events, following=len(self.stages))
        self._loop: Loop | None = None
        self._home = SiteFrame(onboard.planet, onboard.site.position_fixed)
        self._retargets = deque(sorted(software.retargets, key=lambda retarget: retarget.at_s))
        self._await_retarget()

    def retarget(self, retarget: Retarget) -> None:
        """Take a change of site as though it were the last in the scenario's list."""
        insort(self._retargets, retarget, key=lambda queued: queued.at_s)
        self._await_retarget()

    def step(self, estimate: Estimate) -> Guidance:
        self._loop = self._loop or Loop(self.stages, self._bus)
        self._bus.write_estimate(estimate)
        self._loop.run()
        return self._bus.read_guidance()

    def forecast(self) -> Array:
        """The rest of the flight as guidance expects it after a cycle: (n, 3) planet-fixed m."""
        return Rehearsal(self._software).fly(self._mission.fork()).path_fixed

    def _await_retarget(self) -> None:
        due_ns = round(self._retargets[0].at_s * 1e9) if self._retargets else NEVER_NS
        self._mission.set_alarm(due_ns, self._obey)

    def _obey(self) -> None:
        retarget, onboard = self._retargets.popleft(), self._onboard
        self._await_retarget()
        east_m, north_m = retarget.east_m, retarget.north_m
        point = self._home.point_fixed(np.array([east_m, north_m, 0.0]))
        site = Site(on_ground(onboard.planet, onboard.terrain, point))
        self._mission.tell(f"Retargeted to {east_m:g} m east and {north_m:g} m north.")
        if self._supervisor:
            self._supervisor.make_for(site)
        else:
            self._mission.move_site(site)
