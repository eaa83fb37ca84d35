"""The vehicle's side of the graph, as the simulator and the player both publish it."""

from typing import Any

from lander_core.signals import Cycle
from lander_ros.node import LanderNode
from lander_ros.wire import signals, topics
from lander_ros.wire.sensors import sample_message


class CyclePublisher:
    def __init__(self, node: LanderNode[Any]) -> None:
        self._node = node
        self._sheets = {name: choice.params for name, choice in node.scenario.sensors.items()}
        self._topics = topics.sensor_topics(node.scenario)
        node.advertise(topics.CLOCK, *self._topics.values(), topics.CYCLE)

    def publish(self, cycle: Cycle) -> None:
        """The cycle goes last, so that navigation seldom has to wait for a sample."""
        node, m = self._node, self._node.messages
        node.stamp_ns = cycle.stamp_ns
        node.publish(topics.CLOCK, signals.clock_message(m, cycle.stamp_ns))
        for name, sample in cycle.samples.items():
            node.publish(self._topics[name], sample_message(m, sample, name, self._sheets[name]))
        node.publish(topics.CYCLE, signals.cycle_message(m, cycle))
