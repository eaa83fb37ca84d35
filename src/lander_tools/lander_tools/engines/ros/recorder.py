"""The recorder node: writes every topic's bytes, as they came, in order of simulated time."""

import heapq
import itertools
import time
from collections import Counter, deque
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from lander_ros import graph
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import run
from lander_ros.wire import messages as m
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import decode, encode, leading_time_ns
from lander_ros.wire.topics import Topic
from lander_tools.bags.displays import RawTransforms
from lander_tools.bags.writer import BagWriter

BATCH_S = 0.02  # waking for each message would take the cores from the flight
REPORT_CYCLES = 10
SORTED_MESSAGES = 2000  # held back for sorting: more than the simulator may run ahead
QUIET_S = 0.2  # after the last cycle, for the display topics
GIVE_UP_S = 5.0  # after the last message, if some never come


class RecorderParams(NodeParams):
    bag: Annotated[str, Field(min_length=1)] = "bag"
    """The new folder to write."""


class RecorderNode(LanderNode[RecorderParams]):
    role = graph.RECORDER
    settings_model = RecorderParams
    polls = True

    def set_up(self) -> None:
        self._bag = BagWriter(Path(self.settings.bag), self.scenario, self.seed)
        self._transforms = RawTransforms(self.scenario, self.seed)
        self._sensor_topics = topics.sensor_topics(self.scenario)
        # A sample's own stamp may be late or faulty; it is logged with the cycle that announces it.
        self._samples: dict[str, deque[bytes]] = {name: deque() for name in self._sensor_topics}
        self._announced: dict[str, deque[int | None]] = {name: deque() for name in self._samples}
        self._last_ns: dict[Topic, int] = {}
        self._unwritten: list[tuple[int, int, Topic, bytes]] = []
        self._order = itertools.count()
        self._received: Counter[Topic] = Counter()
        self._flight_cycles: int | None = None
        self._reported = 0
        self._heard_s = 0.0
        self._closed_s: float | None = None
        self.subscribe(topics.EVENTS, self._on_events, raw=True)
        for name, topic in self._sensor_topics.items():
            self.subscribe(topic, partial(self._on_sample, name), self.settings.lockstep, raw=True)
        engine_topics = topics.engine_topics(self.scenario)
        for topic in (
            *topics.PER_CYCLE,
            *engine_topics,
            topics.FINDINGS,
            topics.RESULT,
            *topics.DISPLAY,
        ):
            if graph.subscribes(self.role, topic):
                self.subscribe(topic, partial(self._on_message, topic), raw=True)
        self.advertise(graph.RECORDED)

    def advance(self) -> float | None:
        if self._closed_s is not None:
            # Stay until the simulator has heard, which it shows by leaving.
            heard = not self.publishers[graph.RECORDED].get_subscription_count()
            self.finished = heard or time.monotonic() > self._closed_s + GIVE_UP_S
            return None
        time.sleep(BATCH_S)
        self.take_all()
        self._write(keep=SORTED_MESSAGES)
        cycles = self._received[topics.CYCLE]
        if cycles >= self._reported + REPORT_CYCLES:
            self._reported = cycles
            self.publish(graph.RECORDED, m.UInt64(data=cycles))
        if self._flight_cycles is None:
            return None
        whole = all(self._received[topic] >= self._flight_cycles for topic in topics.PER_CYCLE)
        whole = whole and self._received[topics.FINDINGS] > 0 and not any(self._announced.values())
        if time.monotonic() > self._heard_s + (QUIET_S if whole else GIVE_UP_S):
            self._close_bag()
            self.publish(graph.RECORDED, m.UInt64(data=self._flight_cycles + 1))
        return None

    def close(self) -> None:
        if self._closed_s is None:
            self._close_bag()
        super().close()

    def _on_message(self, topic: Topic, data: bytes) -> None:
        stamp_ns = _stamp(topic, data)
        # A cycle is sent again, and so answered again, for a node that has started anew.
        repeated = topic.per_cycle and self._last_ns.get(topic) == stamp_ns
        self._last_ns[topic] = stamp_ns
        if not repeated:
            self._keep(stamp_ns, topic, data)
        if topic is topics.CYCLE:
            self.stamp_ns = stamp_ns
            for name in signals.announced_samples(decode(topic.type, data)):
                if name in self._announced:
                    self._announced[name].append(None if repeated else stamp_ns)
                    self._pair(name)
        elif topic is topics.RESULT:
            self._flight_cycles = decode(topic.type, data).cycles

    def _on_events(self, data: bytes) -> None:
        message = decode(topics.EVENTS.type, data)
        if message.events or message.retargets:
            self._on_message(topics.EVENTS, data)

    def _on_sample(self, name: str, data: bytes) -> None:
        self._samples[name].append(data)
        self._pair(name)

    def _pair(self, name: str) -> None:
        samples, announced = self._samples[name], self._announced[name]
        while samples and announced:
            stamp_ns, data = announced.popleft(), samples.popleft()
            if stamp_ns is not None:
                self._keep(stamp_ns, self._sensor_topics[name], data)

    def _keep(self, stamp_ns: int, topic: Topic, data: bytes) -> None:
        heapq.heappush(self._unwritten, (stamp_ns, next(self._order), topic, data))
        self._received[topic] += 1
        if topic is not topics.DIAGNOSTICS:
            self._heard_s = time.monotonic()

    def _write(self, keep: int) -> None:
        while len(self._unwritten) > keep:
            stamp_ns, _, topic, data = heapq.heappop(self._unwritten)
            self._bag.write(topic, stamp_ns, data)
            for derived, message in self._transforms.update(topic, stamp_ns, data):
                self._bag.write(derived, stamp_ns, encode(message))

    def _close_bag(self) -> None:
        self._closed_s = time.monotonic()
        with self._bag:
            self._write(keep=0)


def _stamp(topic: Topic, data: bytes) -> int:
    """The time with which a CDR message begins, or with which its first marker does."""
    offset = 8 if topic.type == topics.MARKERS.type else 4
    if topic is topics.ROBOT_DESCRIPTION or len(data) < offset + 8:
        return 0
    return max(leading_time_ns(data, offset), 0)


def main() -> None:
    run(RecorderNode)


if __name__ == "__main__":
    main()
