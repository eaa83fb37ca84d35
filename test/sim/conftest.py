import warnings
from pathlib import Path

import numpy as np
import pytest

from lander_core.assembly.flight_software import build_models
from lander_core.compiled.bus import Bus
from lander_core.compiled.scene import Scene
from lander_core.errors import UnitWarning
from lander_core.loading import load_scenario
from lander_core.scenario import Scenario
from lander_core.signals import Actuation, Command
from lander_core.truth import World
from lander_sim.plant import Plant


class Rig:
    """The plant alone, with commands put straight on its valves."""

    def __init__(self, scenario):
        self.scenario, self.scene = scenario, Scene(Bus(scenario.vehicle, ()))
        models = build_models(scenario, "environment", 0)
        self.plant = Plant(World(scenario, seed=0, name="test", **models), self.scene)

    def fly(self, cycles=1, jets=None, cycle_ns=200_000_000, **engine):
        """`jets` gives on-times in milliseconds, by id."""
        on_times = [(jets or {}).get(n, 0) for n in self.scenario.vehicle.thrusters.ids]
        actuation = Actuation(np.array(on_times, np.int64), **engine)
        self.scene.bus.write_command(Command(0, actuation, cycle_ns))
        self.scene.record.applied = self.scene.bus.record.command.actuation
        for _ in range(cycles):
            self.plant.stage.run(self.scene)
        return self.truth

    truth = property(lambda self: self.scene.read_truth())
    swing = property(lambda self: self.plant.stage.state.now.body.slosh.swing)
    grounded = property(lambda self: self.scene.record.grounded)


@pytest.fixture
def rig():
    """Makes a `Rig` of a scenario's keys, or of overrides to the reference lander in orbit."""

    def make(*overrides, **keys):
        if keys:
            return Rig(Scenario.model_validate({"name": "test", **keys}))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnitWarning)  # some planets here have no gravity
            return Rig(load_scenario(Path(__file__).with_name("periselene.yaml"), overrides))

    return make
