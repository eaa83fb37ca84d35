"""The viewer node, which hands a flight to a `Scene` as it happens. It runs in the parent."""

import numpy as np

from lander_core.assembly.flight_software import flight_software
from lander_core.frames import SiteFrame
from lander_ros import graph
from lander_ros.engine_inbox import EngineInbox
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.wire import signals, topics
from lander_ros.wire.events import read_events
from lander_ros.wire.messages import Message, read_stamp
from lander_ros.wire.truth import read_truth
from lander_tools.view.scene import Scene


class Viewer(LanderNode[NodeParams]):
    """It holds nobody back, so it may miss cycles of a flight that outruns it."""

    role = graph.VIEWER
    settings_model = NodeParams
    scene: Scene

    def set_up(self) -> None:
        self.subscribe(topics.EVENTS, lambda message: self.scene.tell(read_events(message)))
        site = flight_software(self.scenario, self.seed).onboard.site
        self._site = SiteFrame(self.scenario.planet, site.position_fixed)
        self.subscribe(topics.PLAN, self._on_plan)
        self._engines = EngineInbox(self, topics.ENGINE_COMMAND, ())
        self._inboxes = [self.inbox(topic) for topic in self.role.reads or ()]
        self.advertise(graph.VIEWER.signature)

    def advance(self) -> float | None:
        while all(self._inboxes):
            stamp_ns = max(inbox[0][0] for inbox in self._inboxes)
            if any(inbox[-1][0] < stamp_ns for inbox in self._inboxes):
                break
            truth, estimate, guidance, command = (inbox.take(stamp_ns) for inbox in self._inboxes)
            if truth and estimate and guidance and command:
                orders = signals.read_command(command)
                self._engines.complete(orders.actuation, stamp_ns)
                self.scene.add(
                    read_truth(truth),
                    signals.read_estimate(estimate),
                    signals.read_guidance(guidance),
                    orders,
                )
        return None

    def _on_plan(self, path: Message) -> None:
        places = [(p.x, p.y, p.z) for p in (stamped.pose.position for stamped in path.poses)]
        points_fixed = self._site.point_fixed(np.reshape(places, (-1, 3)))
        self.scene.show_plan(read_stamp(path) / 1e9, points_fixed)
