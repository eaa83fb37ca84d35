"""Records a flight of the local engine as the same topics that the nodes publish."""

from collections.abc import Sequence
from pathlib import Path

from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Event, Guidance, Result
from lander_core.truth import Truth
from lander_ros.wire import signals, topics
from lander_ros.wire.events import events_message, findings_message
from lander_ros.wire.messages import read_stamp
from lander_ros.wire.sensors import sample_message
from lander_ros.wire.truth import truth_message
from lander_tools.bags.displays import FlightDisplay
from lander_tools.bags.typestore import encode, messages
from lander_tools.bags.writer import BagWriter


class Recorder:
    """A context manager, and an `on_cycle` observer that writes a bag into the new `folder`."""

    def __init__(
        self, folder: Path, scenario: Scenario, seed: int | None, events: Sequence[list[Event]] = ()
    ) -> None:
        """`events` holds the components' lists, to which they add during the flight."""
        self._events, self._written = events, [0] * len(events)
        self._m = messages()
        self._display = FlightDisplay(scenario, seed)
        self._sheets, self._cycle_s = self._display.onboard.sensors, scenario.vehicle.cycle_s
        self._sensor_topics = topics.sensor_topics(scenario)
        self._stamp_ns = 0
        self._bag = BagWriter(folder, scenario, seed)

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        self._bag.close()

    def __call__(
        self,
        truth: Truth | None,
        cycle: Cycle,
        estimate: Estimate,
        guidance: Guidance | None,
        command: Command | None,
    ) -> None:
        """Record one cycle. A replay may lack the truth, or run navigation alone."""
        m = self._m
        due = [(topics.CLOCK, signals.clock_message(m, cycle.stamp_ns))]
        if truth is not None:
            due.append((topics.TRUTH, truth_message(m, truth)))
        for name, sample in cycle.samples.items():
            message = sample_message(m, sample, name, self._sheets[name], self._cycle_s)
            due.append((self._sensor_topics[name], message))
        due.append((topics.CYCLE, signals.cycle_message(m, cycle)))
        due.append((topics.ESTIMATE, signals.estimate_message(m, estimate)))
        if guidance is not None:
            due.append((topics.GUIDANCE, signals.guidance_message(m, guidance)))
        if command is not None:
            due.append((topics.COMMAND, signals.command_message(m, command)))
        due += self._display.update(truth, cycle, estimate, guidance, command)
        for index, events in enumerate(self._events):
            if news := events[self._written[index] :]:
                self._written[index] = len(events)
                due.append((topics.EVENTS, events_message(m, cycle.stamp_ns, news)))
        self._stamp_ns = cycle.stamp_ns
        self._bag.write_together(cycle.stamp_ns, [(topic, encode(item)) for topic, item in due])

    def finish(self, result: Result) -> None:
        """Record how the flight ended."""
        message = signals.result_message(self._m, result)
        self._bag.write_together(
            max(self._stamp_ns, read_stamp(message)),
            [
                *((topic, encode(item)) for topic, item in self._display.finish()),
                (topics.FINDINGS, encode(findings_message(self._m, result))),
                (topics.RESULT, encode(message)),
            ],
        )
