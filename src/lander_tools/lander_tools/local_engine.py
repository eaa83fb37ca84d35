"""The local engine: the four components called in one loop."""

import time
from collections.abc import Callable, Sequence
from typing import TypeAlias

from lander_control.controller import Controller
from lander_core.flight_software import flight_software
from lander_core.kernel import running_cpu_s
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
        self.loop_cpu_s = 0.0

    def run(self, observers: Sequence[Observer] = (), rate: float | None = None) -> Result:
        """Fly to the end, at `rate` times real time if given.

        `loop_cpu_s` leaves out the observers, and the compiling or loading of kernels.
        """
        simulator = self.simulator
        navigate, guide, control = self.navigator.step, self.sequencer.step, self.controller.step
        began, clock = time.monotonic(), running_cpu_s
        self.loop_cpu_s = -clock()
        while simulator.result is None:
            cycle = simulator.cycle
            estimate = navigate(cycle)
            guidance = guide(estimate)
            command = control(estimate, guidance)
            if observers or rate:
                self.loop_cpu_s += clock()
                for observer in observers:
                    observer(simulator.truth, cycle, estimate, guidance, command)
                if rate:
                    due = began + (cycle.stamp_ns + command.cycle_ns) / 1e9 / rate
                    time.sleep(max(due - time.monotonic(), 0.0))
                self.loop_cpu_s -= clock()
            simulator.step(guidance, command)
        self.loop_cpu_s += clock()
        return simulator.result
