"""When each fault acts: from the first cycle that starts at or after its time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from lander_core.assembly.fault_modes import PARTS
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import text_of
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.scenario import Fault
from lander_core.signals import Event

Watcher: TypeAlias = Callable[[list[Fault]], None]

_NEVER_NS = 2**62


def injected(fault: Fault, at_s: float) -> Event:
    """The event that tells of a fault, such as "Injected in sensor imu: silent for 5 s."."""
    keys = fault.model_dump(exclude_none=True)
    named = [f"{kind} {keys[kind]}" for kind in (*PARTS, "part") if kind in keys]
    where = f" in {', '.join(named)}" if named else ""
    size = f" by {keys['by']:g}" if "by" in keys else ""
    span = f" for {fault.for_s:g} s" if fault.for_s else ""
    return Event(at_s, "fault", f"Injected{where}: {fault.mode}{size}{span}.")


@dataclass
class _Entry:
    fault: Fault
    begins_ns: int = _NEVER_NS
    ends_ns: int = _NEVER_NS
    active: bool = False


class Schedule:
    """Tells each watcher of its faults that act, whenever one of them begins or ends.

    It looks before the sensors are read, and again before a command reaches the valves, since a
    phase may have begun between the two. Without faults it has no stages.
    """

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.events: list[Event] = []
        self._entries = [_Entry(fault) for fault in faults]
        self._watchers: list[tuple[Watcher, list[_Entry]]] = []
        self._phases_begun = {""}
        self._state = record(phase=0, below_m=-math.inf, next_ns=0)
        self.sensing = [Stage(_await_change, self._state, self._look, on=SCENE)] if faults else []
        self.acting = [Stage(_await_change, self._state, self._act, on=SCENE)] if faults else []

    def watch(self, watcher: Watcher, *kinds: str, sensor: str | None = None) -> None:
        """Of the faults of these kinds of part, and of this sensor alone."""
        own = [e for e in self._entries if e.fault.kind in kinds and e.fault.sensor == sensor]
        self._watchers.append((watcher, own))

    def _act(self, scene: Scene) -> None:
        self._look(scene, sampled=True)

    def _look(self, scene: Scene, sampled: bool = False) -> None:
        state, truth = self._state, scene.record.truth
        now_ns, state.phase = int(truth.stamp_ns), scene.bus.record.guidance.phase
        self._phases_begun.add(text_of(int(state.phase)))
        state.below_m, changes_ns, changed = -math.inf, [_NEVER_NS], set()
        for entry in self._entries:
            fault = entry.fault
            if entry.begins_ns == _NEVER_NS and (fault.phase or "") in self._phases_begun:
                self._trigger(entry, now_ns, truth.altitude_m, sampled)
            active = entry.begins_ns <= now_ns < entry.ends_ns
            if active != entry.active:
                entry.active = active
                changed.add(id(entry))
                self.events += [injected(fault, now_ns / 1e9)] * active
            changes_ns += [ns for ns in (entry.begins_ns, entry.ends_ns) if ns > now_ns]
        state.next_ns = min(changes_ns)
        for watcher, entries in self._watchers:
            if any(id(entry) in changed for entry in entries):
                watcher([entry.fault for entry in entries if entry.active])

    def _trigger(self, entry: _Entry, now_ns: int, altitude_m: float, sampled: bool) -> None:
        fault = entry.fault
        if fault.below_m is not None and altitude_m >= fault.below_m:
            self._state.below_m = max(self._state.below_m, fault.below_m)
            return
        entry.begins_ns = now_ns + _nanoseconds(fault.at_s)
        if sampled and fault.sensor:  # too late for this cycle's sample
            entry.begins_ns = max(entry.begins_ns, now_ns + 1)
        if fault.for_s:
            entry.ends_ns = entry.begins_ns + _nanoseconds(fault.for_s)


def _nanoseconds(seconds: float) -> int:
    return round(min(seconds * 1e9, _NEVER_NS / 4))


@kernel
def _await_change(state: Record, scene: Record) -> int:
    due = scene.truth.stamp_ns >= state.next_ns or scene.truth.altitude_m < state.below_m
    return ATTEND if due or bus_of(scene).guidance.phase != state.phase else NEXT
