"""The way of a command to the valves: the delay of the vehicle's bus, and the valves' faults."""

from functools import partial

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import ACTUATION, FLAGS, MAX_MANIFOLDS
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.scenario import Fault, Scenario
from lander_sim.actuators import OBEYS, SHUT, STUCK_ON, set_engine_faults
from lander_sim.faults import Schedule

_RING = 3  # holds the longest delay


class Valves:
    def __init__(self, scenario: Scenario, actuators: Record, schedule: Schedule) -> None:
        self._layout, self._actuators = scenario.vehicle.thrusters.layout, actuators
        self._faults: list[Fault] = []
        schedule.watch(self._take, "thruster", "manifold")
        schedule.watch(partial(set_engine_faults, actuators), "engine")
        commands = np.zeros(_RING, ACTUATION)
        commands["cutoff_s"] = np.inf
        state = record(
            delay=scenario.vehicle.command_delay_cycles,
            commands=commands,
            manifold_closed=np.zeros(MAX_MANIFOLDS, FLAGS),
        )
        self.stage = Stage(_pass_on, state, self._close_manifolds, on=SCENE)

    def _take(self, active: list[Fault]) -> None:
        self._faults = active
        self._set_modes()

    def _close_manifolds(self, scene: Scene) -> None:
        self.stage.state.manifold_closed = scene.record.applied.manifold_closed
        self._set_modes()

    def _set_modes(self) -> None:
        """A lost or closed manifold starves all its thrusters, a stuck-open one included."""
        closed = self.stage.state.manifold_closed.nonzero()[0].tolist()
        starved = {*closed, *(fault.manifold for fault in self._faults)}
        stuck = {f.thruster: STUCK_ON if f.mode == "stuck_on" else SHUT for f in self._faults}
        modes = [SHUT if t.manifold in starved else stuck.get(t.id, OBEYS) for t in self._layout]
        self._actuators.mode[: len(modes)] = modes


@kernel
def _pass_on(state: Record, scene: Record) -> int:
    bus = bus_of(scene)
    copy_record(state.commands[bus.cycle.index % _RING], bus.command.actuation)
    copy_record(scene.applied, state.commands[(bus.cycle.index - state.delay) % _RING])
    changed = False
    for number in range(MAX_MANIFOLDS):
        changed |= scene.applied.manifold_closed[number] != state.manifold_closed[number]
    return ATTEND if changed else NEXT
