"""The way of a command to the valves: the delay of the vehicle's bus, and the valves' faults."""

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import ACTUATION, FLAGS, MAX_MANIFOLDS
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.scenario import Scenario
from lander_sim.faults import next_change_ns, valve_modes

_RING = 3  # holds the longest delay


class Valves:
    def __init__(self, scenario: Scenario, actuators: Record) -> None:
        self._layout, self._actuators = scenario.vehicle.thrusters.layout, actuators
        self._faults = [fault for fault in scenario.faults if fault.sensor is None]
        commands = np.zeros(_RING, ACTUATION)
        commands["cutoff_s"] = np.inf
        state = record(
            delay=scenario.vehicle.command_delay_cycles,
            commands=commands,
            manifold_closed=np.zeros(MAX_MANIFOLDS, FLAGS),
            next_change_ns=0,
        )
        self.stage = Stage(_pass_on, state, self._set_modes, on=SCENE)

    def _set_modes(self, scene: Scene) -> None:
        state, stamp_ns = self.stage.state, scene.record.truth.stamp_ns
        state.manifold_closed = scene.record.applied.manifold_closed
        state.next_change_ns = next_change_ns(self._faults, stamp_ns)
        closed = state.manifold_closed.nonzero()[0].tolist()
        modes = valve_modes(self._layout, self._faults, closed, stamp_ns)
        self._actuators.mode[: len(modes)] = modes


@kernel
def _pass_on(state: Record, scene: Record) -> int:
    bus = bus_of(scene)
    copy_record(state.commands[bus.cycle.index % _RING], bus.command.actuation)
    copy_record(scene.applied, state.commands[(bus.cycle.index - state.delay) % _RING])
    changed = scene.truth.stamp_ns >= state.next_change_ns
    for number in range(MAX_MANIFOLDS):
        changed |= scene.applied.manifold_closed[number] != state.manifold_closed[number]
    return ATTEND if changed else NEXT
