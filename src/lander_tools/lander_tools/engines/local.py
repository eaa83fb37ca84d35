"""The local engine: the stages of all four components in one loop."""

import time
from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeAlias

from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software
from lander_core.compiled.bus import Bus
from lander_core.compiled.jit.compiler import running_cpu_s, running_wall_s
from lander_core.compiled.loop import Loop
from lander_core.compiled.stage import Stage
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Guidance, Result
from lander_core.truth import Truth
from lander_guidance.sequencer import Sequencer
from lander_nav.navigator import Navigator
from lander_sim.simulator import Simulator

Observer: TypeAlias = Callable[[Truth, Cycle, Estimate, Guidance, Command], None]

# The loop returns to Python this often, for signals and progress.
_ENTRY_S, _MAX_CYCLES_AN_ENTRY = 0.05, 4096


class LocalFlight:
    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        software = flight_software(scenario, seed)
        self.bus = bus = Bus(scenario.vehicle, scenario.sensors)
        self.simulator = Simulator(scenario, seed, bus)
        self.navigator = Navigator(software, bus)
        self.sequencer = Sequencer(software, bus)
        self.controller = Controller(software, bus)
        self.events = (self.navigator.events, self.sequencer.events, self.controller.events)
        self.loop_cpu_s = 0.0

    def run(
        self,
        observers: Sequence[Observer] = (),
        rate: float | None = None,
        watchers: Sequence[Stage] = (),
        now_and_then: Callable[[], None] = lambda: None,
    ) -> Result:
        """Fly to the end, at `rate` times real time if given.

        Observers are called in every cycle. Watchers are stages that see the same, for less.

        `loop_cpu_s` leaves out the compiling or loading of kernels, and the observers. Reading
        the CPU clock can cost as much as a cycle, so their share is taken from wall time.
        """
        began, first_cpu_s, first_wall_s = time.monotonic(), running_cpu_s(), running_wall_s()
        observing_s = sleeping_s = 0.0

        def observe(bus: Bus) -> None:
            nonlocal observing_s, sleeping_s
            observing_s -= running_wall_s()
            cycle, command = bus.read_cycle(), bus.read_command()
            signals = (self.simulator.truth, cycle, bus.read_estimate(), bus.read_guidance())
            for observer in observers:
                observer(*signals, command)
            observing_s += running_wall_s()
            if rate:
                due = began + (cycle.stamp_ns + command.cycle_ns) / 1e9 / rate
                sleeping_s -= running_wall_s()
                time.sleep(max(due - time.monotonic(), 0.0))
                sleeping_s += running_wall_s()

        stages = [
            *self.simulator.sensing,
            *self.navigator.stages,
            *self.sequencer.stages,
            *self.controller.stages,
            *([Stage(attend=observe)] if observers or rate else []),
            *watchers,
            *self.simulator.acting,
        ]
        loop, cycles = Loop(stages, self.bus, self.simulator.scene), 1
        entered_s = running_wall_s()
        while loop.run(cycles):
            now_and_then()
            entered_s, spent_s = running_wall_s(), running_wall_s() - entered_s
            quick = spent_s < _ENTRY_S
            cycles = min(2 * cycles, _MAX_CYCLES_AN_ENTRY) if quick else max(cycles // 2, 1)
        busy_s = running_wall_s() - first_wall_s - sleeping_s
        self.loop_cpu_s = (running_cpu_s() - first_cpu_s) * (1.0 - observing_s / busy_s)
        return self.simulator.conclude(chain(*self.events))
