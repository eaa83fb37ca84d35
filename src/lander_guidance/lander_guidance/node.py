"""The guidance node: one demand for each estimate, and the retarget service."""

import math
from functools import partial

from lander_core.assembly.flight_software import flight_software
from lander_core.scenario import Retarget
from lander_guidance.landing.judged import judged_cells
from lander_guidance.outlook import Outlook
from lander_guidance.sequencer import Sequencer
from lander_msgs import srv
from lander_ros import graph
from lander_ros.display.software import GuidanceDisplay
from lander_ros.event_relay import EventSender
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import run
from lander_ros.wire import signals, topics
from lander_ros.wire.messages import Message


class GuidanceNode(LanderNode[NodeParams]):
    role = graph.GUIDANCE
    settings_model = NodeParams

    def set_up(self) -> None:
        software = flight_software(self.scenario, self.seed)
        self._sequencer = Sequencer(software)
        self._events = EventSender(self, self._sequencer.events)
        self._requests: list[tuple[float, float]] = []  # east and north, for the next cycle
        judge = partial(judged_cells, software)
        self._display = GuidanceDisplay(software.onboard, judge, self.wanted)
        self._outlook = Outlook(self.scenario, self._sequencer)
        self._answer: Message = None
        self._estimates = self.inbox(topics.ESTIMATE)
        self.ros.create_service(srv.Retarget, "retarget", self._retarget)
        self.advertise(*topics.OF_GUIDANCE, topics.PLAN, topics.DIAGNOSTICS, topics.GUIDANCE)

    def advance(self) -> float | None:
        if not self._estimates:
            return None
        stamp_ns, message = self._estimates.popleft()
        if self._answer and stamp_ns == self.stamp_ns:  # the cycle has been sent again
            self.publish(topics.GUIDANCE, self._answer)
            return 0.0
        self.stamp_ns = stamp_ns
        estimate = signals.read_estimate(self.checked(topics.ESTIMATE, message))
        retargets = [
            Retarget(at_s=self.stamp_ns / 1e9, east_m=east_m, north_m=north_m)
            for east_m, north_m in self._requests
        ]
        self._requests.clear()
        for retarget in retargets:
            self._sequencer.retarget(retarget)
        with self.meter:
            guidance = self._sequencer.step(estimate)
        self._events.send(retargets)
        self._answer = signals.guidance_message(guidance)
        self.publish(topics.GUIDANCE, self._answer)
        self.publish_all(self._display.update(estimate, guidance))
        # On the wall clock a rehearsal would make the next cycles late.
        watched = self.settings.lockstep and self.wanted(topics.PLAN)
        if watched and (path := self._outlook.update(guidance)) is not None:
            self.publish_all(self._display.plan(stamp_ns, path))
        return 0.0 if self._estimates else None

    def _retarget(self, request: Message, response: Message) -> Message:
        east_m, north_m = request.east_m, request.north_m
        response.success = math.hypot(east_m, north_m) <= self.scenario.planet.radius_m
        if response.success:
            self._requests.append((east_m, north_m))
            response.message = f"The site is now {east_m:g} m east and {north_m:g} m north."
        else:
            response.message = "Expected a finite offset of at most the planet's radius."
        return response


def main() -> None:
    run(GuidanceNode)


if __name__ == "__main__":
    main()
