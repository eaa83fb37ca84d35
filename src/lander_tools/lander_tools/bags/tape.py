"""Records a local flight in blocks of cycles, so that the loop need not stop for each one."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.jit.compiler import running_cpu_s
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import BEARINGS, BUS, SCAN
from lander_core.compiled.scene import SCENE, TRUTH, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.scenario import Scenario
from lander_core.signals import Event, Result
from lander_ros.display.pace import Pace, motion_period_s
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import encode
from lander_ros.wire.messages import Message
from lander_ros.wire.topics import Topic
from lander_ros.wire.truth import truth_message
from lander_tools.bags import columns
from lander_tools.bags.columns import Columns
from lander_tools.bags.recorder import Recorder
from lander_tools.bags.stencil import Stencil

_CYCLES_A_BLOCK = 256
_ROW = layout(bus=BUS, truth=TRUTH)


class Tape(Recorder):
    """Its `stage` keeps each cycle, and `flush` writes those that it has kept."""

    def __init__(
        self, folder: Path, scenario: Scenario, seed: int | None, events: tuple[list[Event], ...]
    ) -> None:
        super().__init__(folder, scenario, seed, events)
        self._rows = np.zeros(_CYCLES_A_BLOCK, _ROW)
        state = record(rows=reference(self._rows), count=0)
        self.stage = Stage(_keep, state, self._attend, on=SCENE)
        self._past = _Past(scenario, self._rows)
        self._pace = Pace()
        self.cpu_s = 0.0  # spent during the flight

    def __exit__(self, *_: object) -> None:
        try:
            self.flush()
        finally:
            super().__exit__()

    def finish(self, result: Result) -> None:
        self.flush()
        super().finish(result)

    def flush(self) -> None:
        if not self.stage.state.count:
            return
        self.cpu_s -= running_cpu_s()
        rows = self._rows[: self.stage.state.count]
        self.stage.state.count = 0
        cycles: list[list[tuple[Topic, bytes]]] = [[] for _ in rows]
        for topic, chosen, found, make in self._sources(rows):
            for n, data in self._serialised(topic, chosen, found, make):
                cycles[n].append((topic, data))
        stamps_ns = rows["bus"]["cycle"]["stamp_ns"].tolist()
        for n, shown in enumerate(self._shown(rows)):
            if shown:
                cycles[n] += self.besides(*self._past.signals(n))
            self.write_cycle(stamps_ns[n], cycles[n])
        self._past.parcels.clear()
        self.cpu_s += running_cpu_s()

    def _attend(self, scene: Scene) -> None:
        """The bus keeps a bulky sample for a few cycles only."""
        self._past.parcels.update(scene.bus.parcels)
        if self.stage.state.count == _CYCLES_A_BLOCK:
            self.flush()

    def _sources(self, rows: Any) -> Iterator[tuple[Topic, Any, Columns, Callable[[], Message]]]:
        """Each topic of a cycle: the rows that have it, its columns, and its ordinary making."""
        past, bus, every = self._past.bus, rows["bus"], np.arange(len(rows))

        def made(convert: Callable[..., Message], read: Callable[[], Any]) -> Callable[[], Message]:
            return lambda: convert(read())

        stamp = made(signals.clock_message, lambda: past.record.cycle.stamp_ns)
        yield topics.CLOCK, every, columns.clock(bus), stamp
        truth = made(truth_message, self._past.scene.read_truth)
        yield topics.TRUTH, every, columns.truth(rows["truth"]), truth
        for n, (name, topic) in enumerate(self._sensor_topics.items()):
            if len(chosen := np.flatnonzero(bus["samples"][:, n]["present"])):
                found = columns.sample(bus["samples"][chosen, n], self._sheets[name])
                yield topic, chosen, found, partial(self._past_sample, name)
        found = columns.cycle(bus, len(self._sensor_topics))
        yield topics.CYCLE, every, found, made(signals.cycle_message, past.read_cycle)
        for topic, found, make in (
            (
                topics.ESTIMATE,
                columns.estimate(bus),
                made(signals.estimate_message, past.read_estimate),
            ),
            (
                topics.GUIDANCE,
                columns.guidance(bus),
                made(signals.guidance_message, past.read_guidance),
            ),
            (
                topics.COMMAND,
                columns.command(bus),
                made(signals.command_message, past.read_command),
            ),
        ):
            yield topic, every, found, make

    def _past_sample(self, name: str) -> Message:
        return self.sample_message(name, self._past.bus.read_cycle().samples[name])

    def _serialised(
        self, topic: Topic, chosen: Any, found: Columns, make: Callable[[], Message]
    ) -> Iterator[tuple[int, bytes]]:
        def one(row: int) -> bytes:
            self._past.recall(row)
            return encode(make())

        for group in _alike(len(chosen), found.rest):
            rows = chosen[group].tolist()
            if len(rows) > 2:
                filled = Stencil(topic.type, one(rows[0])).fill(group, found.numbers)
                if filled[-1] == one(rows[-1]):
                    yield from zip(rows, filled, strict=True)
                    continue
            yield from ((row, one(row)) for row in rows)

    def _shown(self, rows: Any) -> Iterator[bool]:
        """For each cycle, whether a display or an event may be due in it."""
        bus = rows["bus"]
        news = bus["estimate"]["scan"] != 0
        for found in (columns.guidance(bus), columns.command(bus)):
            keys = _keys(len(rows), found.rest)
            news[1:] |= keys[1:] != keys[:-1]
        news[-1:] = True
        altitudes = np.minimum(rows["truth"]["altitude_m"], bus["estimate"]["altitude_m"]).tolist()
        for new, stamp_ns, altitude_m in zip(
            news, bus["cycle"]["stamp_ns"].tolist(), altitudes, strict=True
        ):
            due = self._pace.due(stamp_ns, motion_period_s(altitude_m))
            yield new or due or self.has_more(stamp_ns)


class _Past:
    """A bus and a scene on which a kept cycle is laid again, to be read in the ordinary way."""

    def __init__(self, scenario: Scenario, rows: Any) -> None:
        self.bus = Bus(scenario.vehicle, scenario.sensors)
        self.scene, self.parcels = Scene(self.bus), self.bus.parcels
        targets = {"bus": self.bus.record, "truth": self.scene.record.truth}
        self._copies = [
            (np.asarray(target).view(f"V{target.itemsize}"), rows[name].view(f"V{target.itemsize}"))
            for name, target in targets.items()
        ]

    def recall(self, row: int) -> None:
        for target, rows in self._copies:
            target[()] = rows[row]

    def signals(self, row: int) -> tuple[Any, ...]:
        self.recall(row)
        bus, truth = self.bus, self.scene.read_truth()
        return truth, bus.read_cycle(), bus.read_estimate(), bus.read_guidance(), bus.read_command()


def _keys(count: int, rest: tuple[Any, ...]) -> Any:
    """One value a row, equal where all of `rest` is."""
    parts = [np.ascontiguousarray(part).reshape(count, -1).view(np.uint8) for part in rest]
    keys = np.hstack([np.zeros((count, 1), np.uint8), *parts])
    return keys.view(f"V{keys.shape[1]}").ravel()


def _alike(count: int, rest: tuple[Any, ...]) -> Iterator[Any]:
    groups: dict[bytes, list[int]] = {}
    for n, key in enumerate(_keys(count, rest).tolist()):
        groups.setdefault(key, []).append(n)
    return map(np.array, groups.values())


@kernel
def _keep(state: Record, scene: Record) -> int:
    bus, row = bus_of(scene), referred(state.rows)[state.count]
    copy_record(row.bus, bus)
    copy_record(row.truth, scene.truth)
    state.count += 1
    for n in range(bus.sensor_count):
        if bus.samples[n].present and bus.samples[n].kind in (SCAN, BEARINGS):
            return ATTEND
    return ATTEND if state.count == _CYCLES_A_BLOCK else NEXT
