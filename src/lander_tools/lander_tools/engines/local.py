"""The local engine: the four components called in one loop."""

import time
from collections.abc import Callable, Sequence
from itertools import chain
from typing import TypeAlias

from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software
from lander_core.compiled.compiler import running_cpu_s, running_wall_s
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Guidance, Result
from lander_core.truth import Truth
from lander_guidance.sequencer import Sequencer
from lander_nav.navigator import Navigator
from lander_sim.simulator import Simulator

Observer: TypeAlias = Callable[[Truth, Cycle, Estimate, Guidance, Command], None]


class LocalFlight:
    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        software = flight_software(scenario, seed)
        self.simulator = Simulator(scenario, seed)
        self.navigator = Navigator(software)
        self.sequencer = Sequencer(software)
        self.controller = Controller(software)
        self.events = (self.navigator.events, self.sequencer.events, self.controller.events)
        self.loop_cpu_s = 0.0

    def run(self, observers: Sequence[Observer] = (), rate: float | None = None) -> Result:
        """Fly to the end, at `rate` times real time if given.

        `loop_cpu_s` leaves out the compiling or loading of kernels, and the observers. Reading
        the CPU clock can cost as much as a cycle, so their share is taken from wall time.
        """
        simulator = self.simulator
        navigate, guide, control = self.navigator.step, self.sequencer.step, self.controller.step
        began, first_cpu_s, first_wall_s = time.monotonic(), running_cpu_s(), running_wall_s()
        observing_s = sleeping_s = 0.0
        while not simulator.ended:
            cycle = simulator.cycle
            estimate = navigate(cycle)
            guidance = guide(estimate)
            command = control(estimate, guidance)
            if observers:
                observing_s -= running_wall_s()
                for observer in observers:
                    observer(simulator.truth, cycle, estimate, guidance, command)
                observing_s += running_wall_s()
            if rate:
                due = began + (cycle.stamp_ns + command.cycle_ns) / 1e9 / rate
                sleeping_s -= running_wall_s()
                time.sleep(max(due - time.monotonic(), 0.0))
                sleeping_s += running_wall_s()
            simulator.step(guidance, command)
        busy_s = running_wall_s() - first_wall_s - sleeping_s
        self.loop_cpu_s = (running_cpu_s() - first_cpu_s) * (1.0 - observing_s / busy_s)
        return simulator.conclude(chain(*self.events))
