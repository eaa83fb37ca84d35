"""A flight's bag, put together again cycle by cycle."""

import struct
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import TypeAlias

from lander_core.errors import InputError
from lander_core.scenario import Retarget, Scenario
from lander_core.signals import Command, Cycle, Estimate, Event, Guidance, Result
from lander_core.truth import Truth
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import leading_time_ns
from lander_ros.wire.engines import add_orders
from lander_ros.wire.events import read_events, read_findings, read_retargets
from lander_ros.wire.messages import Message, read_stamp
from lander_ros.wire.sensors import SAMPLE_MESSAGES, read_sample
from lander_ros.wire.truth import read_truth
from lander_tools.bags.reader import Bag, Signal
from lander_tools.bags.table import Table

# A recorder logs different topics in any order. This many cycles later, a message counts as lost.
WINDOW_CYCLES = 500

_Queue: TypeAlias = deque[tuple[int, bytes]]  # header stamp and data
_SIGNALS = (
    topics.TRUTH,
    topics.ESTIMATE,
    topics.GUIDANCE,
    topics.COMMAND,
    topics.ENGINE_ECHO,
    topics.ENGINE_COMMAND,
)


@dataclass(slots=True)
class Frame:
    """The messages of one cycle, still serialised."""

    stamp_ns: int
    cycle: Message
    samples: dict[str, bytes] = field(default_factory=dict)  # by sensor name
    signals: dict[str, bytes] = field(default_factory=dict)  # by relative topic name


def flight_namespaces(bag: Bag) -> list[str]:
    """Each namespace that holds a flight, with a slash at both ends."""
    return [
        name.removesuffix(topics.CYCLE.name)
        for name, type_name in bag.types.items()
        if type_name == topics.CYCLE.type and name.endswith("/" + topics.CYCLE.name)
    ]


class RecordedFlight:
    def __init__(self, bag: Bag, namespace: str = "/") -> None:
        self._bag, self._namespace = bag, namespace
        self.cycle_count = bag.counts.get(namespace + topics.CYCLE.name, 0)
        self.ended = bag.counts.get(namespace + topics.RESULT.name, 0) > 0
        self.cut_short = bag.incomplete or ("" if self.ended else "the flight had not ended")
        self.recorded = [  # the per-cycle topics that it holds, besides the cycle and the clock
            topic.name
            for topic in _SIGNALS
            if bag.counts.get(namespace + topic.name)
            and bag.types[namespace + topic.name] == topic.type
        ]
        prefix = namespace + topics.SENSOR_PREFIX
        self.sensor_types = {
            name.removeprefix(prefix): type_name
            for name, type_name in bag.types.items()
            if name.startswith(prefix) and type_name in SAMPLE_MESSAGES.values()
        }
        self._first: tuple[int, int] | None = None  # index and stamp
        self._next_index = self._skipped = self._first_skip_ns = 0
        self.lost_samples = 0  # announced by a cycle, but not in the bag
        self.orphan_ns: int | None = None  # stamp of outputs after an ended flight's last cycle

    def gaps(self) -> list[str]:
        """The holes, and why the recording has no proper end, if it has none."""
        return [*self.holes(), *filter(None, [self.cut_short])]

    def holes(self) -> list[str]:
        """What `frames` has found missing at the start, in the middle and before the result."""
        found = []
        if self._first and self._first[0]:
            index, stamp_ns = self._first
            found.append(
                f"it begins at cycle {index} ({stamp_ns / 1e9:.1f} s), so flight software starts "
                "from a wrong state. Record with start_paused:=true"
            )
        if self._skipped:
            found.append(
                f"it skips {self._skipped} cycle{'s' * (self._skipped > 1)}, "
                f"the first before {self._first_skip_ns / 1e9:.1f} s"
            )
        result = self.result()
        if result and self._first and (lost := result.cycles - self._next_index) > 0:
            found.append(f"it lacks the flight's last {lost} cycle{'s' * (lost > 1)}")
        return found

    def check_vehicle(self, scenario: Scenario) -> None:
        """On-times go by position in the layout, so another layout cannot read them."""
        topic, expected = self._namespace + topics.CYCLE.name, len(scenario.vehicle.thrusters.ids)
        for _, _, data in islice(self._bag.entries({topic}), 1):
            count = len(self._bag.decoded(topic, data, _checked_cycle).applied.on_times_ms)
            if count != expected:
                raise InputError(
                    f"vehicle.thrusters.layout: has {expected} thrusters, but {self._bag.path} "
                    f"was recorded with {count}."
                )

    def frames(self, with_samples: bool = True) -> Iterator[Frame]:
        """Every cycle, except a last few that the end of the recording left unfinished."""
        sensors = list(self.sensor_types) if with_samples else []
        queues: dict[str, _Queue] = {
            name: deque(maxlen=4 * WINDOW_CYCLES)
            for name in self.recorded + [topics.SENSOR_PREFIX + sensor for sensor in sensors]
        }
        by_topic = {self._namespace + name: queue for name, queue in queues.items()}
        cycle_topic = self._namespace + topics.CYCLE.name
        waiting: deque[Message] = deque()
        self._first, self._skipped = None, 0
        for topic, _, data in self._bag.entries({cycle_topic, *by_topic}):
            if topic != cycle_topic:
                by_topic[topic].append((self._stamp(topic, data), data))
                continue
            cycle = self._bag.decoded(topic, data, _checked_cycle)
            if waiting and (cycle.index, cycle.header) == (waiting[-1].index, waiting[-1].header):
                continue  # it was sent again for a node that had started anew
            waiting.append(cycle)
            self._count(waiting[-1])
            if len(waiting) > WINDOW_CYCLES:
                yield self._assemble(waiting.popleft(), queues, with_samples)[0]
        lost_before = self.lost_samples
        unfinished: list[Frame] = []
        for cycle in waiting:
            frame, whole = self._assemble(cycle, queues, with_samples)
            unfinished.append(frame)
            if whole or self.ended:
                yield from unfinished
                unfinished, lost_before = [], self.lost_samples
        self.lost_samples = lost_before
        if self.ended:
            left = [queues[name][0][0] for name in self.recorded if queues[name]]
            self.orphan_ns = min(left, default=None)

    def cycle(self, frame: Frame) -> Cycle:
        prefix = self._namespace + topics.SENSOR_PREFIX
        samples = {
            name: self._bag.decoded(
                prefix + name, data, partial(read_sample, self.sensor_types[name])
            )
            for name, data in frame.samples.items()
        }
        cycle = signals.read_cycle(frame.cycle, samples)
        self.read(frame, topics.ENGINE_ECHO, partial(add_orders, cycle.applied))
        return cycle

    def truth(self, frame: Frame) -> Truth | None:
        return self.read(frame, topics.TRUTH, read_truth)

    def estimate(self, frame: Frame) -> Estimate | None:
        return self.read(frame, topics.ESTIMATE, signals.read_estimate)

    def guidance(self, frame: Frame) -> Guidance | None:
        return self.read(frame, topics.GUIDANCE, signals.read_guidance)

    def command(self, frame: Frame) -> Command | None:
        if command := self.read(frame, topics.COMMAND, signals.read_command):
            self.read(frame, topics.ENGINE_COMMAND, partial(add_orders, command.actuation))
        return command

    def result(self) -> Result | None:
        """That of an older release has no events and no limits."""
        result = next(self._all(topics.RESULT, signals.read_result), None)
        if result and (findings := next(self._all(topics.FINDINGS, read_findings), None)):
            result.events, result.limits = findings
        return result

    def events(self) -> list[Event]:
        """As flight software told them, which even a flight that never ended has."""
        return [event for told in self._all(topics.EVENTS, read_events) for event in told]

    def retargets(self) -> list[Retarget]:
        """Those that came by service."""
        return [retarget for told in self._all(topics.EVENTS, read_retargets) for retarget in told]

    def read(
        self, frame: Frame, topic: topics.Topic, read: Callable[[Message], Signal]
    ) -> Signal | None:
        data = frame.signals.get(topic.name)
        return None if data is None else self._bag.decoded(self._namespace + topic.name, data, read)

    def table(self, frames: Sequence[Frame], topic: topics.Topic) -> Table:
        """The numbers of one topic in many frames, for much less than reading each costs."""
        messages = [frame.signals.get(topic.name) for frame in frames]
        name = self._namespace + topic.name
        return Table(messages, lambda data: self._bag.decoded(name, data, lambda message: message))

    def _count(self, cycle: Message) -> None:
        if self._first is None:
            self._first = cycle.index, read_stamp(cycle)
        elif cycle.index > self._next_index:
            if not self._skipped:
                self._first_skip_ns = read_stamp(cycle)
            self._skipped += cycle.index - self._next_index
        self._next_index = cycle.index + 1

    def _all(self, topic: topics.Topic, read: Callable[[Message], Signal]) -> Iterator[Signal]:
        name = self._namespace + topic.name
        if self._bag.counts.get(name) and self._bag.types[name] == topic.type:
            for _, _, data in self._bag.entries({name}):
                yield self._bag.decoded(name, data, read)

    def _assemble(
        self, cycle: Message, queues: dict[str, _Queue], with_samples: bool
    ) -> tuple[Frame, bool]:
        """The frame, and whether all its messages were there."""
        frame = Frame(read_stamp(cycle), cycle)
        for name in self.recorded:
            if data := _take(queues[name], frame.stamp_ns):
                frame.signals[name] = data
        announced = signals.announced_samples(cycle) if with_samples else {}
        for name, stamp_ns in announced.items():
            if data := _take(queues.get(topics.SENSOR_PREFIX + name, deque()), stamp_ns):
                frame.samples[name] = data
        lost = len(announced) - len(frame.samples)
        self.lost_samples += lost
        return frame, not lost and len(frame.signals) == len(self.recorded)

    def _stamp(self, topic: str, data: bytes) -> int:
        """Every one of these messages begins with its header."""
        try:
            return leading_time_ns(data)
        except (IndexError, struct.error):
            raise InputError(f"{self._bag.path}: a message on {topic} is too short.") from None


def _checked_cycle(message: Message) -> Message:
    if len(message.sensors) != len(message.sample_stamps_ns):
        raise ValueError("sensors and sample_stamps_ns differ in length")
    return message


def _take(queue: _Queue, stamp_ns: int) -> bytes:
    """Remove the first message with this stamp, and any strays before it."""
    for position, (stamp, data) in enumerate(queue):
        if stamp == stamp_ns:
            for _ in range(position + 1):
                queue.popleft()
            return data
    return b""
