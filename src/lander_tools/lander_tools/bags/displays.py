"""The messages for viewers that a bag holds, where no node has published them."""

from functools import partial

from lander_core.assembly.flight_software import flight_software
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Guidance
from lander_core.truth import Truth
from lander_guidance.landing.judged import judged_cells
from lander_ros.display.pace import Due
from lander_ros.display.software import ControlDisplay, GuidanceDisplay, NavigationDisplay
from lander_ros.display.transforms import TRUE_PREFIX, Transforms
from lander_ros.display.truth import TruthDisplay
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import decode
from lander_ros.wire.topics import Topic
from lander_ros.wire.truth import read_truth


class FlightDisplay:
    """All the displays of one flight.

    They pace themselves by the stamps. Give them the first and the last cycle, any with a scan,
    and one each `motion_period_s`.
    """

    def __init__(self, scenario: Scenario, seed: int | None) -> None:
        software = flight_software(scenario, seed)
        self.onboard = onboard = software.onboard
        self._estimated_frames = Transforms(onboard)
        self._true_frames = Transforms(onboard, TRUE_PREFIX)
        self._truth = TruthDisplay(scenario, seed, onboard)
        self._navigation = NavigationDisplay(onboard)
        self._guidance = GuidanceDisplay(onboard, partial(judged_cells, software))
        self._control = ControlDisplay()
        self._unsent = self._navigation.description()
        self._last_truth: Truth | None = None

    def update(
        self,
        truth: Truth | None,
        cycle: Cycle,
        estimate: Estimate,
        guidance: Guidance | None,
        command: Command | None,
    ) -> Due:
        due, self._unsent = self._unsent, []
        due += self._estimated_frames.update(estimate.time_s, estimate)
        due += self._navigation.update(estimate)
        if guidance:
            due += self._guidance.update(estimate, guidance)
        if command:
            due += self._control.update(command)
        if truth:
            due += self._true_frames.update(truth.stamp_ns / 1e9, truth)
            self._last_truth = truth
            due += self._truth.update(truth, cycle.applied)
        return due

    def finish(self) -> Due:
        last = self._last_truth
        return self._navigation.finish() + (self._truth.finish(last) if last else [])


class RawTransforms:
    """Makes the transforms from serialised messages, so that a bag has them without tf2_msgs."""

    def __init__(self, scenario: Scenario, seed: int | None) -> None:
        onboard = flight_software(scenario, seed).onboard
        self._estimated = Transforms(onboard)
        self._true = Transforms(onboard, TRUE_PREFIX)

    def update(self, topic: Topic, stamp_ns: int, data: bytes) -> Due:
        if topic is topics.ESTIMATE and self._estimated.is_due(stamp_ns):
            estimate = signals.read_estimate(decode(topic.type, data))
            return self._estimated.update(estimate.time_s, estimate)
        if topic is topics.TRUTH and self._true.is_due(stamp_ns):
            return self._true.update(stamp_ns / 1e9, read_truth(decode(topic.type, data)))
        return []
