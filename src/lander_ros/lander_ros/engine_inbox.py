"""Pairs the engines' orders with the command or cycle beside which they travel."""

from collections.abc import Collection
from typing import Any

from lander_core.signals import Actuation
from lander_ros.graph import Role
from lander_ros.inbox import Inbox
from lander_ros.node import LanderNode
from lander_ros.wire.engines import add_orders
from lander_ros.wire.topics import Topic


class EngineInbox:
    """Ours always send the orders. Someone else's node, in a sender's role, need not."""

    def __init__(self, node: LanderNode[Any], topic: Topic, senders: Collection[Role]) -> None:
        self._node, self._topic = node, topic
        self._needed = node.scenario.vehicle.engines_ordered_singly
        ours = set(node.settings.peers) - set(node.settings.replaced)
        self._promised = any(role.name in ours for role in senders)
        self._inbox = node.inbox(topic) if self._needed else Inbox()

    def awaits(self, stamp_ns: int) -> bool:
        if not self._needed or (self._inbox and self._inbox[-1][0] >= stamp_ns):
            return False
        return self._promised or bool(self._node.ros.count_publishers(self._topic.name))

    def complete(self, actuation: Actuation, stamp_ns: int) -> None:
        if (message := self._inbox.take(stamp_ns)) is not None:
            try:
                add_orders(actuation, message)
            except ValueError as error:
                raise self._node.blame(self._topic, str(error)) from None
