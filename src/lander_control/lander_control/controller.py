"""The control component: from an estimate and a demand to engine commands and on-times."""

from functools import partial

import numpy as np

from lander_control.adaptors import allocator_adaptor, law_adaptor
from lander_control.engines.drive import Drive
from lander_control.health.supervisor import Supervisor
from lander_control.memory import control_memory
from lander_control.passive import passive_stage
from lander_control.prediction import learn, predict
from lander_control.sending import request_pulses, send
from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.bus import Bus
from lander_core.compiled.layouts import code
from lander_core.compiled.loop import Loop
from lander_core.compiled.stage import Stage, stage_of
from lander_core.signals import Command, Estimate, Event, Guidance

_BAD_BOUNDS = "returned bounds that are not numbers, or a lower bound above the upper"
_OVERPOWERED = "Control authority is lost: a disturbing torque exceeds what the thrusters can give."


class Controller:
    def __init__(self, software: FlightSoftware, bus: Bus | None = None) -> None:
        onboard, control, vehicle = software.onboard, software.control, software.onboard.vehicle
        self.events: list[Event] = []
        self._bus = bus = bus or Bus(vehicle, onboard.sensors)
        self._loop: Loop | None = None
        if not vehicle.thrusters.layout:
            self.stages = [passive_stage(vehicle)]
            return
        self._control = control
        memory = control_memory(vehicle, control)
        drive = Drive(vehicle, memory)
        self._supervisor = supervisor = Supervisor(onboard, memory, drive, bus)
        self.events = supervisor.events
        law, allocator = control.attitude.build(onboard), control.allocator.build(onboard)
        self.stages = [
            Stage(learn, memory),
            *(supervisor.monitor() if control.monitor_health else ()),
            Stage(predict, memory),
            stage_of(law, control.attitude.failure, partial(law_adaptor, bus=bus)),
            drive.stage,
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
        warning = f"{self._supervisor.isolation.warning} {_OVERPOWERED}"
        bus.record.command.warning = code(warning.lstrip())
