"""Acts on what the monitors find: tells of it, and sets control to work with what is left."""

import numpy as np

from lander_control.engines.drive import Drive
from lander_control.health.diagnosis import Diagnosis
from lander_control.health.engines import EngineMonitor
from lander_control.health.isolation import Isolation
from lander_control.health.slosh import slosh_allowance
from lander_control.health.thrusters import ThrusterMonitor
from lander_control.health.window import Window
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record
from lander_core.compiled.layouts import code
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.signals import Event


class Supervisor:
    def __init__(self, onboard: Onboard, memory: Record, drive: Drive, bus: Bus) -> None:
        self.events: list[Event] = []
        self.isolation = Isolation(onboard.vehicle)
        self._onboard, self._memory, self._drive, self._bus = onboard, memory, drive, bus
        self._engines: EngineMonitor | None = None
        self._use_the_thrusters_left()

    def monitor(self) -> list[Stage]:
        """The stages that watch the actuators."""
        onboard, vehicle = self._onboard, self._onboard.vehicle
        # Drag would pass for a weak engine.
        watch_engines = bool(vehicle.main_engines) and not vehicle.aerodynamics
        sloshes = bool(vehicle.tanks and vehicle.propellant_kg)
        self._window = window = Window(onboard, self._memory, followers=1 + sloshes + watch_engines)
        self._thrusters = ThrusterMonitor(onboard, window, self._isolate_thruster)
        stages = [*window.stages, *([slosh_allowance(vehicle, window.state)] if sloshes else [])]
        stages.append(self._thrusters.stage)
        if watch_engines:
            self._diagnosis = Diagnosis(vehicle)
            self._engines = EngineMonitor(onboard, window, self._examine_engines)
            stages.append(self._engines.stage)
        return stages

    def _isolate_thruster(self, bus: Bus) -> None:
        if self._thrusters.misses_the_fault():
            self._thrusters.forget_what_is_normal()
            self._start_afresh()
            return
        finding, symptom_persisted = self._thrusters.take_verdict()
        self._tell(self.isolation.describe(finding))
        self.isolation.add(finding, symptom_persisted, bus.record.estimate.mass_kg)
        self._use_the_thrusters_left()
        self._start_afresh()

    def _examine_engines(self, _: Bus) -> None:
        assert self._engines
        monitor, centre = self._engines.state, self._window.state.centre.copy()
        finding = self._diagnosis.revise(monitor, centre)
        if not finding:
            self._engines.start_afresh()
            return
        self._tell(finding)
        # An offset of the centre of mass shows as a torque for each newton.
        centre[1:] += np.cross(monitor.usual_torque, (1.0, 0.0, 0.0))[1:]
        for number in self._drive.adapt(self._diagnosis.conditions, centre):
            self._tell(f"Engine {number} is shut down, to keep the thrust in balance.")
        # Both have by now taken up some of the fault, which is no longer a surprise.
        self._memory.disturbance.arm = monitor.usual_torque
        self._memory.disturbance.steady = 0.0
        self._thrusters.forget_what_is_normal()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._thrusters.start_afresh(self.isolation.fed)
        if self._engines:
            self._engines.start_afresh()
        self._window.await_remedy()

    def _tell(self, text: str) -> None:
        self.events.append(Event(int(self._bus.record.estimate.stamp_ns) / 1e9, "control", text))

    def _use_the_thrusters_left(self) -> None:
        memory, isolation, command = self._memory, self.isolation, self._bus.record.command
        count = len(isolation.available)
        memory.available[:count], memory.jammed[:count] = isolation.available, isolation.jammed
        memory.authority, memory.overpowered_s = isolation.torques.reshape(2, 3), 0.0
        memory.net_authority = isolation.net_torques.reshape(2, 3)
        command.isolated[:count], command.warning = ~isolation.available, code(isolation.warning)
        command.actuation.manifold_closed[:] = 0
        command.actuation.manifold_closed[list(isolation.closed_manifolds)] = 1
