"""The vehicle's side of the graph, as the simulator and the player both play it.

It publishes each cycle, and sees to it that a cycle does not stay unanswered in silence.
"""

import math
import time
from collections import deque
from typing import Any

from lander_core.signals import Cycle
from lander_ros import graph
from lander_ros.node import LanderNode
from lander_ros.wire import signals, topics
from lander_ros.wire.engines import orders_message
from lander_ros.wire.sensors import sample_message

REPEAT_PERIOD_S = 0.5
STALE_PATIENCE_S = 5.0  # for the right answer to follow one with an earlier stamp
START_PATIENCE_S = 10.0
COMPILING_PATIENCE_S = 60.0  # for one of our nodes, which may be compiling in cycle 0


class CyclePublisher:
    def __init__(self, node: LanderNode[Any]) -> None:
        self._node = node
        self._sheets = {name: choice.params for name, choice in node.scenario.sensors.items()}
        self._topics = topics.sensor_topics(node.scenario)
        self._cycle: Cycle | None = None
        self._began_s = self._next_look_s = math.inf
        self._players: set[bytes] | None = None  # the publishers that answered the last cycle
        self._repeated_ns: deque[int] = deque(maxlen=8)
        self._answered: dict[graph.Role, float] = {}  # and when
        self._wrong: dict[graph.Role, tuple[int, float]] = {}  # a stamp, and when to give up
        self._echoes = [topics.ENGINE_ECHO] if topics.engine_topics(node.scenario) else []
        node.advertise(topics.CLOCK, *self._topics.values(), *self._echoes, topics.CYCLE)

    def publish(self, cycle: Cycle) -> None:
        if self._players is None or self._node.stamp_ns in self._repeated_ns:
            self._players = self._publishers()
        self._cycle, self._node.stamp_ns = cycle, cycle.stamp_ns
        self._began_s = time.monotonic()
        self._answered.clear()
        self._wrong.clear()
        if self._node.wanted(topics.CLOCK):
            clock = signals.clock_message(cycle.stamp_ns)
            self._node.publish(topics.CLOCK, clock)
        self._send(cycle)

    def note_answer(self, role: graph.Role, stamp_ns: int) -> None:
        if stamp_ns == self._node.stamp_ns:
            self._answered.setdefault(role, time.monotonic())
        elif stamp_ns == 0 or stamp_ns not in self._repeated_ns:  # 0 may be no stamp at all
            stale = 0 <= stamp_ns < self._node.stamp_ns
            patience_s = STALE_PATIENCE_S if stale else REPEAT_PERIOD_S
            self._wrong.setdefault(role, (stamp_ns, time.monotonic() + patience_s))

    def await_answers(self) -> None:
        """Call it while the cycle is unanswered. A node that has started anew gets it again."""
        now_s = time.monotonic()
        if self._cycle is None or now_s < self._next_look_s:
            return
        self._next_look_s = now_s + REPEAT_PERIOD_S
        # Our nodes pass a stamp on, so the first in the chain is the one to blame.
        for role in graph.FLIGHT_SOFTWARE:
            if role in self._wrong and role not in self._answered:
                stamp_ns, deadline_s = self._wrong[role]
                if now_s > deadline_s:
                    raise self._node.blame(
                        role.signature,
                        f"header.stamp is {stamp_ns / 1e9} s, which is the wrong stamp; expected "
                        f"that of the message that it answers, {self._cycle.stamp_ns / 1e9} s",
                    )
                return
        if not self._publishers() <= (self._players or set()) or self._missed_the_start(now_s):
            if self._cycle.stamp_ns not in self._repeated_ns:
                self._repeated_ns.append(self._cycle.stamp_ns)
                self._node.ros.get_logger().info(
                    f"A node has started anew or late, so cycle {self._cycle.index} is sent again."
                )
            self._send(self._cycle)

    def _missed_the_start(self, now_s: float) -> bool:
        """Someone else's node may answer before it has found ours, which we cannot see."""
        if self._cycle is None or self._cycle.index:
            return False
        asked_s, replaced = self._began_s, self._node.settings.replaced
        for role in graph.FLIGHT_SOFTWARE:
            if role not in self._answered:
                patience_s = START_PATIENCE_S if role.name in replaced else COMPILING_PATIENCE_S
                return bool(replaced) and now_s > asked_s + patience_s
            asked_s = self._answered[role]
        return False

    def _send(self, cycle: Cycle) -> None:
        """The cycle goes last, so that navigation seldom has to wait for a sample."""
        node, cycle_s = self._node, self._node.scenario.vehicle.cycle_s
        for name, sample in cycle.samples.items():
            message = sample_message(sample, name, self._sheets[name], cycle_s)
            node.publish(self._topics[name], message)
        for topic in self._echoes:
            node.publish(topic, orders_message(cycle.stamp_ns, cycle.applied))
        node.publish(topics.CYCLE, signals.cycle_message(cycle))
        self._next_look_s = time.monotonic() + REPEAT_PERIOD_S

    def _publishers(self) -> set[bytes]:
        """A killed node's publisher stays known for a while, so a new one is told by its id."""
        return {
            bytes(info.endpoint_gid)
            for role in graph.FLIGHT_SOFTWARE
            for info in self._node.ros.get_publishers_info_by_topic(role.signature.name)
        }
