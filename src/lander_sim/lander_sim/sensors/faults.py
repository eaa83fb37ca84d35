"""What a sensor's faults do to its samples."""

import dataclasses
import math
from typing import Any

import numpy as np
from transforms3d.quaternions import qmult

from lander_core.assembly.fault_modes import SENSOR_PARTS
from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.bus import SamplePart
from lander_core.compiled.kernel import Record, blank, kernel, record
from lander_core.compiled.layouts import BEARINGS, SAMPLE, SCAN
from lander_core.compiled.plain import plain
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.maths.quaternion import from_rotation_vector, rotate
from lander_core.maths.vector import Array
from lander_core.samples import Sample
from lander_core.scenario import Fault

_BACKWARD_NS = 1_000_000_000
_ONE_SAMPLE = ("nan", "infinite", "repeated_stamp", "backward_stamp")  # unless `for_s` is given
_NOT_READINGS = ("stamp_ns", "beam", "variance_m2_s2", "landmarks")
_IN_DEGREES = ("rate_body", "q_inertial_body", "directions_body")


class SensorFaults:
    """Spoils or withholds the samples of one sensor."""

    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._faults: list[Fault] = []
        self._spent: set[int] = set()  # faults that have spoilt their one sample, by identity
        self._last: Sample | None = None  # that was delivered, unless the state has a later one
        self.stage = Stage(
            _await_fault, record(active=False, last=blank(SAMPLE)), self._attend, on=SCENE
        )

    def take(self, active: list[Fault]) -> None:
        self._faults = [fault for fault in active if id(fault) not in self._spent]
        self.stage.state.active = bool(self._faults)

    def _attend(self, scene: Scene) -> None:
        if (kept := self.stage.state.last).present:
            self._last, kept.present = SamplePart(kept, scene.bus).read(), False
        sample = self._apply(scene.sample.read())
        scene.sample.write(sample)
        self._last = sample or self._last
        self.take(self._faults)

    def _apply(self, sample: Sample) -> Sample | None:
        for fault in self._faults:
            if fault.mode == "silent":
                return None
            if fault.for_s is None and fault.mode in _ONE_SAMPLE:
                self._spent.add(id(fault))
            sample = dataclasses.replace(sample, **self._changes(sample, fault))
        return sample

    def _changes(self, sample: Sample, fault: Fault) -> dict[str, Any]:
        last_stamp_ns = self._last.stamp_ns if self._last else 0
        if fault.mode == "repeated_stamp":
            return {"stamp_ns": last_stamp_ns}
        if fault.mode == "backward_stamp":
            return {"stamp_ns": max(last_stamp_ns - _BACKWARD_NS, 0)}
        names = [field.name for field in dataclasses.fields(sample) if field.name != "stamp_ns"]
        if fault.part:
            names = [SENSOR_PARTS[type(sample)][fault.part]]
        if fault.mode == "frozen":
            return {name: getattr(self._last or sample, name) for name in names}
        readings = {name: getattr(sample, name) for name in names if name not in _NOT_READINGS}
        return {name: self._spoilt(name, value, fault) for name, value in readings.items()}

    def _spoilt(self, name: str, value: Any, fault: Fault) -> Any:
        if fault.mode == "zero" and name == "q_inertial_body":
            return np.array([1.0, 0.0, 0.0, 0.0])
        if fault.by is None:
            return np.full_like(
                value, {"zero": 0, "nan": math.nan, "infinite": math.inf}[fault.mode]
            )
        size = math.radians(fault.by) if name in _IN_DEGREES else fault.by

        def error(*shape: int) -> Array:
            return size * (
                self._random.normal(size=shape) if fault.mode == "noisy" else np.ones(shape)
            )

        if name == "q_inertial_body":
            return np.array(qmult(value, plain(from_rotation_vector)(tuple(error(3)))))
        if name == "directions_body":
            turns = [plain(from_rotation_vector)(turn) for turn in error(*value.shape)]
            return np.reshape(list(map(plain(rotate), turns, value)), value.shape)
        if name == "points_body":  # along each ray
            ranges = np.linalg.norm(value, axis=2, keepdims=True)
            return (value * (1.0 + error(*ranges.shape) / ranges)).astype(np.float32)
        return value + error(*np.shape(value))


@kernel
def _await_fault(state: Record, scene: Record) -> int:
    if scene.sample.present:
        if state.active or scene.sample.kind in (SCAN, BEARINGS):  # the bus soon forgets a parcel
            return ATTEND
        copy_record(state.last, scene.sample)
    return NEXT
