"""The control node: one command for each pair of estimate and guidance."""

from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software
from lander_ros import graph
from lander_ros.display.software import ControlDisplay
from lander_ros.event_relay import EventSender
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import run
from lander_ros.wire import signals, topics
from lander_ros.wire.engines import orders_message
from lander_ros.wire.messages import Message
from lander_ros.wire.topics import Topic


class ControlNode(LanderNode[NodeParams]):
    role = graph.CONTROL
    settings_model = NodeParams

    def set_up(self) -> None:
        self._controller = Controller(flight_software(self.scenario, self.seed))
        self._events = EventSender(self, self._controller.events)
        self._display = ControlDisplay(self.wanted)
        self._answer: list[tuple[Topic, Message]] = []
        self._ordered = [topics.ENGINE_COMMAND] if topics.engine_topics(self.scenario) else []
        self._estimates = self.inbox(topics.ESTIMATE)
        self._guidance = self.inbox(topics.GUIDANCE)
        self.advertise(topics.DIAGNOSTICS, *self._ordered, topics.COMMAND)

    def advance(self) -> float | None:
        if not self._guidance:
            return None
        stamp_ns, message = self._guidance[0]
        if self._answer and stamp_ns == self.stamp_ns:  # the cycle has been sent again
            self._guidance.popleft()
            self.publish_all(self._answer)
            return 0.0
        if not self._estimates or self._estimates[-1][0] < stamp_ns:
            return None
        self._guidance.popleft()
        if (paired := self._estimates.take(stamp_ns)) is None:
            self.count("estimates_missing")
            return 0.0
        estimate = signals.read_estimate(self.checked(topics.ESTIMATE, paired))
        guidance = signals.read_guidance(self.checked(topics.GUIDANCE, message))
        with self.meter:
            command = self._controller.step(estimate, guidance)
        self.stamp_ns = stamp_ns
        self._events.send()
        actuation = command.actuation
        self._answer = [(topic, orders_message(stamp_ns, actuation)) for topic in self._ordered]
        self._answer.append((topics.COMMAND, signals.command_message(command)))
        self.publish_all(self._answer)
        self.publish_all(self._display.update(command))
        return 0.0 if self._guidance else None


def main() -> None:
    run(ControlNode)


if __name__ == "__main__":
    main()
