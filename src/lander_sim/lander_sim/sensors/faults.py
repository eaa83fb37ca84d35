"""What a sensor's faults do to its samples."""

import dataclasses
import math
from typing import Any

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.samples import Sample
from lander_core.scenario import Fault

_BACKWARD_NS = 1_000_000_000


class SensorFaults:
    """Spoils or withholds the samples of one sensor."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._spent: set[int] = set()  # faults that have spoilt their one sample, by identity
        state = record(active=False, last_stamp_ns=0)
        self.stage = Stage(_await_fault, state, self._attend, on=SCENE)

    def take(self, active: list[Fault]) -> None:
        self._faults = [fault for fault in active if id(fault) not in self._spent]
        self.stage.state.active = bool(self._faults)

    def _attend(self, scene: Scene) -> None:
        scene.sample.write(self._apply(scene.sample.read()))
        self.take(self._faults)

    def _apply(self, sample: Sample) -> Sample | None:
        for fault in self._faults:
            if fault.mode == "silent":
                return None
            if fault.for_s is None:
                self._spent.add(id(fault))
            sample = dataclasses.replace(sample, **self._changes(sample, fault.mode))
        self.stage.state.last_stamp_ns = sample.stamp_ns
        return sample

    def _changes(self, sample: Sample, mode: str) -> dict[str, Any]:
        last_stamp_ns = int(self.stage.state.last_stamp_ns)
        if mode == "repeated_stamp":
            return {"stamp_ns": last_stamp_ns}
        if mode == "backward_stamp":
            return {"stamp_ns": max(last_stamp_ns - _BACKWARD_NS, 0)}
        poison = math.nan if mode == "nan" else math.inf
        changes: dict[str, Any] = {}
        for field in dataclasses.fields(sample):
            value = getattr(sample, field.name)
            if isinstance(value, float):
                changes[field.name] = poison
            elif isinstance(value, np.ndarray) and value.dtype.kind == "f":
                changes[field.name] = np.full_like(value, poison)
        return changes


@kernel
def _await_fault(state: Record, scene: Record) -> int:
    if scene.sample.present:
        if state.active:
            return ATTEND
        state.last_stamp_ns = scene.sample.stamp_ns
    return NEXT
