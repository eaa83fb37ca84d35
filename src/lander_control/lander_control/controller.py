"""The control component: from an estimate and a demand to engine commands and on-times."""

from functools import partial

import numpy as np

from lander_control.adaptors import allocator_adaptor, law_adaptor
from lander_control.engines.throttle import set_throttle
from lander_control.health.isolation import Isolation
from lander_control.health.thrusters import ThrusterMonitor
from lander_control.health.window import Window
from lander_control.memory import control_memory
from lander_control.passive import passive_stage
from lander_control.prediction import learn, predict
from lander_control.sending import request_pulses, send
from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.bus import Bus
from lander_core.compiled.layouts import code
from lander_core.compiled.loop import Loop
from lander_core.compiled.stage import Stage, stage_of
from lander_core.errors import InputError
from lander_core.signals import Command, Estimate, Event, Guidance

_BAD_BOUNDS = "returned bounds that are not numbers, or a lower bound above the upper"
_OVERPOWERED = "Control authority is lost: a disturbing torque exceeds what the thrusters can give."


class Controller:
    def __init__(self, software: FlightSoftware, bus: Bus | None = None) -> None:
        onboard, control, vehicle = software.onboard, software.control, software.onboard.vehicle
        plain = ("thrust_n", "isp_s", "min_throttle", "lag_s", "position_m")
        for engine in vehicle.main_engines:
            for key in engine.model_dump(exclude=set(plain), exclude_defaults=True):
                raise InputError(f"vehicle.engine.{key}: control cannot fly such an engine yet")
        if len(vehicle.engines) > 1:
            raise InputError("vehicle.engines: control cannot fly more than one engine yet")
        self.events: list[Event] = []
        self._bus = bus = bus or Bus(vehicle, onboard.sensors)
        self._loop: Loop | None = None
        if not vehicle.thrusters.layout:
            self.stages = [passive_stage(vehicle)]
            return
        self._control = control
        self._memory = memory = control_memory(vehicle, control)
        self._isolation = Isolation(vehicle)
        self._use_what_is_left()

        health: list[Stage] = []
        if control.monitor_health:
            self._window = Window(onboard, memory, followers=1)
            self._thrusters = ThrusterMonitor(onboard, self._window, self._isolate)
            health = [*self._window.stages, self._thrusters.stage]
        law, allocator = control.attitude.build(onboard), control.allocator.build(onboard)
        self.stages = [
            Stage(learn, memory),
            *health,
            Stage(predict, memory),
            stage_of(law, control.attitude.failure, partial(law_adaptor, bus=bus)),
            Stage(set_throttle, memory),
            Stage(request_pulses, memory, self._refuse_bounds),
            stage_of(allocator, control.allocator.failure, partial(allocator_adaptor, bus=bus)),
            Stage(send, memory, self._attend_to_command),
        ]

    def step(self, estimate: Estimate, guidance: Guidance) -> Command:
        self._bus.write_estimate(estimate)
        self._bus.write_guidance(guidance)
        self._loop = self._loop or Loop(self.stages, self._bus)
        self._loop.run()
        return self._bus.read_command()

    def _refuse_bounds(self, _: Bus) -> None:
        raise self._control.attitude.failure(_BAD_BOUNDS)

    def _attend_to_command(self, bus: Bus) -> None:
        if not np.isfinite(bus.record.on_times_s).all():
            raise self._control.allocator.failure("returned an on-time that is not a finite number")
        bus.record.command.warning = code(f"{self._isolation.warning} {_OVERPOWERED}".lstrip())

    def _isolate(self, bus: Bus) -> None:
        finding, symptom_persisted = self._thrusters.take_verdict()
        self._tell(self._isolation.describe(finding))
        self._isolation.add(finding, symptom_persisted, bus.record.estimate.mass_kg)
        self._thrusters.start_afresh(self._isolation.fed)
        self._use_what_is_left()

    def _tell(self, text: str) -> None:
        self.events.append(Event(int(self._bus.record.estimate.stamp_ns) / 1e9, "control", text))

    def _use_what_is_left(self) -> None:
        memory, isolation, command = self._memory, self._isolation, self._bus.record.command
        count = len(isolation.available)
        memory.available[:count], memory.jammed[:count] = isolation.available, isolation.jammed
        memory.authority, memory.overpowered_s = isolation.torques.reshape(2, 3), 0.0
        command.isolated[:count], command.warning = ~isolation.available, code(isolation.warning)
        command.actuation.manifold_closed[:] = 0
        command.actuation.manifold_closed[list(isolation.closed_manifolds)] = 1
