"""The second record, which holds the truth. Only the simulator's stages are ever handed it."""

import numpy as np

from lander_core.compiled.address import reference, reference_to, referred
from lander_core.compiled.bus import Bus, SamplePart
from lander_core.compiled.kernel import Record, blank, kernel, layout
from lander_core.compiled.layouts import (
    ACTUATION,
    BUS,
    COUNT,
    FLAG,
    NUMBER,
    QUATERNION,
    SAMPLE,
    VECTOR,
)
from lander_core.compiled.part import Part
from lander_core.truth import Truth

TRUTH = layout(
    stamp_ns=COUNT,
    position_inertial=VECTOR,
    velocity_inertial=VECTOR,
    q_inertial_body=QUATERNION,
    rate_body=VECTOR,
    mass_kg=NUMBER,
    propellant_kg=NUMBER,
    altitude_m=NUMBER,
    thrust_n=NUMBER,
    released=COUNT,
    interval_s=NUMBER,
    mean_rate_body=VECTOR,
    specific_force_body=VECTOR,
)

SCENE = layout(
    truth=TRUTH,
    grounded=FLAG,  # the flight has ended on the ground
    pads=COUNT,  # that have touched the ground in the last interval, one bit a leg
    applied=ACTUATION,  # the command that has reached the valves
    # For the sensor whose turn it is.
    triggered=FLAG,  # guidance asked for a sample
    sample=SAMPLE,  # to be filled, with `offer`
    bus=reference_to(BUS),  # see `bus_of`
)


class Scene:
    """`record` is what sensors and goals are handed in place of the bus."""

    def __init__(self, bus: Bus) -> None:
        self.bus, self.record = bus, blank(SCENE)
        self.record.bus = reference(np.asarray(bus.record).reshape(1))
        self.sample = SamplePart(self.record.sample, bus)
        self._truth = Part(self.record.truth, Truth)
        self._triggered = np.asarray(self.record)["triggered"]

    @property
    def triggered(self) -> bool:
        return bool(self._triggered)

    def read_truth(self) -> Truth:
        return Truth(**self._truth.read()[0])

    def write_truth(self, truth: Truth) -> None:
        self._truth.write(truth)


@kernel
def bus_of(scene: Record) -> Record:
    return referred(scene.bus)[0]


@kernel
def offer(scene: Record, kind: int) -> Record:
    """Say that the sensor has a sample of this kind, taken now. Returns it, to be filled in."""
    scene.sample.present, scene.sample.kind = True, kind
    scene.sample.stamp_ns = scene.truth.stamp_ns
    return scene.sample
