"""The control node: one command for each pair of estimate and guidance."""

from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software
from lander_ros import graph
from lander_ros.event_relay import EventSender
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import run
from lander_ros.wire import display, signals, topics


class ControlNode(LanderNode[NodeParams]):
    role = graph.CONTROL
    settings_model = NodeParams

    def set_up(self) -> None:
        self._controller = Controller(flight_software(self.scenario, self.seed))
        self._events = EventSender(self, self._controller.events)
        self._display = display.ControlDisplay(self.messages)
        self._estimates = self.inbox(topics.ESTIMATE)
        self._guidance = self.inbox(topics.GUIDANCE)
        self.advertise(topics.DIAGNOSTICS, topics.COMMAND)

    def advance(self) -> float | None:
        if not (self._guidance and self._estimates):
            return None
        stamp_ns, message = self._guidance[0]
        if self._estimates[-1][0] < stamp_ns:
            return None
        self._guidance.popleft()
        if (paired := self._estimates.take(stamp_ns)) is None:
            self.count("estimates_missing")
            return 0.0
        estimate, guidance = signals.read_estimate(paired), signals.read_guidance(message)
        with self.meter:
            command = self._controller.step(estimate, guidance)
        self.stamp_ns = stamp_ns
        self._events.send()
        self.publish(topics.COMMAND, signals.command_message(self.messages, command))
        self.publish_all(self._display.update(command))
        return 0.0 if self._guidance else None


def main() -> None:
    run(ControlNode)


if __name__ == "__main__":
    main()
