"""Carries events from the flight software's nodes to the simulator.

DDS orders each topic but not one against another, so a last cycle's event could arrive after its
command. The simulator therefore announces the end, and each node answers on the events topic.
"""

import math
import time
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from lander_core.scenario import Retarget
from lander_core.signals import Event
from lander_ros import graph
from lander_ros.matching import owners
from lander_ros.node import LanderNode
from lander_ros.wire import messages as m
from lander_ros.wire import topics
from lander_ros.wire.events import events_message, read_events, read_retargets
from lander_ros.wire.messages import Message

ANSWER_TIMEOUT_S = 10.0  # for a node that has died without leaving the graph


class EventSender:
    """Build it before the node's other subscriptions: peers wait for those, and so for this."""

    def __init__(self, node: LanderNode[Any], events: list[Event]) -> None:
        self._node, self._events, self._sent = node, events, 0
        node.subscribe(graph.ENDING, self._answer)
        node.advertise(topics.EVENTS)

    def send(self, retargets: Sequence[Retarget] = ()) -> None:
        """Publish what the component has added to its list, if anything."""
        if retargets or len(self._events) > self._sent:
            node, news = self._node, self._events[self._sent :]
            self._sent += len(news)
            message = events_message(node.stamp_ns, news, retargets)
            node.publish(topics.EVENTS, message)

    def _answer(self, _: Message) -> None:
        node = self._node
        node.publish(topics.EVENTS, events_message(node.stamp_ns, last=True))


class EventCollector:
    """Build it before the node's other subscriptions, for the same reason."""

    def __init__(self, node: LanderNode[Any]) -> None:
        self._node = node
        self.events: list[Event] = []
        self.retargets: list[Retarget] = []
        self._answers = 0
        self._asked: tuple[int, float] | None = None  # how many nodes, and when
        node.subscribe(topics.EVENTS, self._receive)
        node.advertise(graph.ENDING)

    def has_all(self, cycles: int) -> bool:
        """Announce the end, and say whether every node that both tells and listens has answered."""
        if self._asked is None:
            ros = self._node.ros
            telling = owners(ros.get_publishers_info_by_topic(topics.EVENTS.name))
            listening = owners(ros.get_subscriptions_info_by_topic(graph.ENDING.name))
            self._asked = len(telling & listening), time.monotonic()
            self._node.publish(graph.ENDING, m.UInt64(data=cycles))
        expected, asked_s = self._asked
        return self._answers >= expected or time.monotonic() > asked_s + ANSWER_TIMEOUT_S

    def _receive(self, message: Message) -> None:
        """A user's own node may send anything."""
        self._answers += message.last
        self.events += [event for event in read_events(message) if math.isfinite(event.at_s)]
        try:
            self.retargets += read_retargets(message)
        except ValidationError:
            self._node.count("retargets_invalid")
