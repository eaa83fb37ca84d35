"""The navigation node: waits for the samples that each cycle announces, and fuses them."""

import math
import time

from lander_core.assembly.flight_software import flight_software
from lander_core.params import NonNegative
from lander_core.signals import Cycle, Event
from lander_nav.navigator import Navigator
from lander_ros import graph
from lander_ros.display.software import NavigationDisplay
from lander_ros.engine_inbox import EngineInbox
from lander_ros.event_relay import EventSender
from lander_ros.live_transforms import LiveTransforms
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import run
from lander_ros.wire import signals, topics
from lander_ros.wire.messages import Message
from lander_ros.wire.sensors import read_sample

# In lockstep a sample is given up only when the next cycle has come without it, which means
# that the source is a bag with a gap.
GAP_TIMEOUT_S = 5.0


class NavigationParams(NodeParams):
    sample_timeout_s: NonNegative = 0.05
    """Without lockstep: wall time to wait for a cycle's samples before going on without them."""


class NavigationNode(LanderNode[NavigationParams]):
    role = graph.NAVIGATION
    settings_model = NavigationParams

    def set_up(self) -> None:
        software = flight_software(self.scenario, self.seed)
        self._navigator = Navigator(software)
        self._display = NavigationDisplay(software.onboard, self.wanted)
        self.subscribe(graph.ENDING, lambda _: self.publish_all(self._display.finish()))
        self._events = EventSender(self, self._navigator.events)
        self._next_index = 0
        self._sensor_topics = topics.sensor_topics(self.scenario)
        # Drivers often publish best-effort, which a reliable subscription would not hear.
        self._samples = {
            name: self.inbox(topic, reliable=self.settings.lockstep)
            for name, topic in self._sensor_topics.items()
        }
        self._engines = EngineInbox(self, topics.ENGINE_ECHO, (graph.SIMULATOR, graph.PLAYER))
        self._cycles = self.inbox(topics.CYCLE)
        self._waiting_since_s = math.inf
        self._answer: Message = None
        self._transforms = LiveTransforms(self, software.onboard)
        self.publish_at_start(self._display.description())
        self.advertise(*topics.OF_NAVIGATION, topics.DIAGNOSTICS, topics.ESTIMATE)

    def advance(self) -> float | None:
        if not self._cycles:
            return None
        cycle_ns, message = self._cycles[0]
        announced = {
            name: stamp_ns
            for name, stamp_ns in signals.announced_samples(message).items()
            if name in self._samples
        }
        absent = (not self._samples[name].holds(stamp) for name, stamp in announced.items())
        if (any(absent) or self._engines.awaits(cycle_ns)) and (left_s := self._patience_s()) > 0.0:
            return left_s
        self._cycles.popleft()
        self._waiting_since_s = math.inf
        self._step(message, announced)
        return 0.0 if self._cycles else None

    def _patience_s(self) -> float:
        if self.settings.lockstep and len(self._cycles) == 1:
            return math.inf
        now_s = time.monotonic()
        self._waiting_since_s = min(self._waiting_since_s, now_s)
        timeout_s = GAP_TIMEOUT_S if self.settings.lockstep else self.settings.sample_timeout_s
        return self._waiting_since_s + timeout_s - now_s

    def _step(self, message: Message, announced: dict[str, int]) -> None:
        samples = {}
        for name, stamp_ns in announced.items():
            if (sample := self._samples[name].take(stamp_ns)) is None:
                self.count("samples_late")
            else:
                samples[name] = read_sample(self._sensor_topics[name].type, sample)
        cycle = signals.read_cycle(message, samples)
        self._engines.complete(cycle.applied, cycle.stamp_ns)
        if self._answer and cycle.stamp_ns == self.stamp_ns:  # it has been sent again
            self.publish(topics.ESTIMATE, self._answer)
            return
        if cycle.index > self._next_index:
            self._tell_of_gap(cycle)
        self._next_index = cycle.index + 1
        with self.meter:
            estimate = self._navigator.step(cycle)
        self.stamp_ns = estimate.stamp_ns
        self._events.send()
        self._answer = signals.estimate_message(estimate)
        self.publish(topics.ESTIMATE, self._answer)
        self.publish_all(self._display.update(estimate))
        self._transforms.update(estimate.time_s, estimate)

    def _tell_of_gap(self, cycle: Cycle) -> None:
        """The filter never sees what the IMU measured meanwhile, and cannot know its error."""
        lost = cycle.index - self._next_index
        what = "skipped" if self._next_index else "began late, and missed the first"
        text = f"Navigation {what} {lost} cycle{'s' * (lost > 1)}, so its estimate may be far off."
        self._navigator.events.append(Event(cycle.stamp_ns / 1e9, "navigation", text))
        self.count("cycle_gaps")
        self.ros.get_logger().warning(text, throttle_duration_sec=1.0)


def main() -> None:
    run(NavigationNode)


if __name__ == "__main__":
    main()
