"""Faults of valves and sensors. A fault acts from the first cycle that starts at or after it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.samples import Sample
from lander_core.scenario import Fault
from lander_core.signals import Event
from lander_core.vehicle import Thruster
from lander_sim.actuators import OBEYS, SHUT, STUCK_ON

_NEVER_NS = 2**62
_BACKWARD_NS = 1_000_000_000
_PARTS = ("engine", "thruster", "manifold", "sensor", "part")


def _active(fault: Fault, stamp_ns: int) -> bool:
    elapsed_ns = stamp_ns - round(fault.at_s * 1e9)
    return elapsed_ns >= 0 and (fault.for_s is None or elapsed_ns < round(fault.for_s * 1e9))


def next_change_ns(faults: Sequence[Fault], stamp_ns: int) -> int:
    """The first time after this at which one of the faults begins or ends."""
    onsets = [round(fault.at_s * 1e9) for fault in faults]
    ends = [n + round(f.for_s * 1e9) for f, n in zip(faults, onsets, strict=True) if f.for_s]
    return min(change for change in (*onsets, *ends, _NEVER_NS) if change > stamp_ns)


def injected(fault: Fault, at_s: float) -> Event:
    """The event that tells of a fault, such as "Injected in sensor imu: silent for 5 s."."""
    keys = fault.model_dump(exclude_none=True)
    named = [f"{kind} {keys[kind]}" for kind in _PARTS if kind in keys]
    where = f" in {', '.join(named)}" if named else ""
    size = f" by {keys['by']:g}" if "by" in keys else ""
    span = f" for {fault.for_s:g} s" if fault.for_s else ""
    return Event(at_s, "fault", f"Injected{where}: {fault.mode}{size}{span}.")


def valve_modes(
    layout: Sequence[Thruster], faults: Sequence[Fault], closed: Sequence[int], stamp_ns: int
) -> NDArray[np.int64]:
    """A lost or closed manifold starves all its thrusters, a stuck-open one included."""
    active = [fault for fault in faults if _active(fault, stamp_ns)]
    starved = {*closed, *(fault.manifold for fault in active)}
    stuck = {fault.thruster: STUCK_ON if fault.mode == "stuck_on" else SHUT for fault in active}
    return np.array([SHUT if t.manifold in starved else stuck.get(t.id, OBEYS) for t in layout])


class SensorFaults:
    """Spoils or withholds the samples of one sensor."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self._faults = list(faults)
        state = record(active=False, next_change_ns=0, last_stamp_ns=0)
        self.stage = Stage(_await_fault, state, self._attend, on=SCENE)

    def _attend(self, scene: Scene) -> None:
        state, stamp_ns = self.stage.state, int(scene.record.truth.stamp_ns)
        scene.sample.write(self._apply(scene.sample.read(), stamp_ns))
        state.active = any(_active(fault, stamp_ns) for fault in self._faults)
        state.next_change_ns = next_change_ns(self._faults, stamp_ns)

    def _apply(self, sample: Sample, stamp_ns: int) -> Sample | None:
        for fault in [fault for fault in self._faults if _active(fault, stamp_ns)]:
            if fault.mode == "silent":
                return None
            if fault.for_s is None:
                self._faults.remove(fault)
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
        if state.active or scene.truth.stamp_ns >= state.next_change_ns:
            return ATTEND
        state.last_stamp_ns = scene.sample.stamp_ns
    return NEXT
