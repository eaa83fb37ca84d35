"""The viewer node, which hands a flight to a `Scene` as it happens. It runs in the parent."""

from lander_ros import graph
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.wire import signals, topics
from lander_ros.wire.events import read_events
from lander_ros.wire.truth import read_truth
from lander_tools.view.scene import Scene


class Viewer(LanderNode[NodeParams]):
    """It holds nobody back, so it may miss cycles of a flight that outruns it."""

    role = graph.VIEWER
    settings_model = NodeParams
    scene: Scene

    def set_up(self) -> None:
        self.subscribe(topics.EVENTS, lambda message: self.scene.tell(read_events(message)))
        self._inboxes = [self.inbox(topic) for topic in self.role.reads or ()]
        self.advertise(graph.VIEWER.signature)

    def advance(self) -> float | None:
        while all(self._inboxes):
            stamp_ns = max(inbox[0][0] for inbox in self._inboxes)
            if any(inbox[-1][0] < stamp_ns for inbox in self._inboxes):
                break
            truth, estimate, guidance, command = (inbox.take(stamp_ns) for inbox in self._inboxes)
            if truth and estimate and guidance and command:
                self.scene.add(
                    read_truth(truth),
                    signals.read_estimate(estimate),
                    signals.read_guidance(guidance),
                    signals.read_command(command),
                )
        return None
