"""Records a flight of the local engine as the same topics that the nodes publish."""

from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from lander_core.samples import Sample
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Event, Guidance, Result
from lander_core.truth import Truth
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import encode
from lander_ros.wire.engines import orders_message
from lander_ros.wire.events import events_message, findings_message
from lander_ros.wire.messages import Message, read_stamp
from lander_ros.wire.sensors import sample_message
from lander_ros.wire.topics import Topic
from lander_ros.wire.truth import truth_message
from lander_tools.bags.displays import FlightDisplay
from lander_tools.bags.writer import BagWriter

Self = TypeVar("Self", bound="Recorder")


class Recorder:
    """A context manager, and an `on_cycle` observer that writes a bag into the new `folder`."""

    def __init__(
        self, folder: Path, scenario: Scenario, seed: int | None, events: Sequence[list[Event]] = ()
    ) -> None:
        """`events` holds the components' lists, to which they add during the flight."""
        self._events, self._written = events, [0] * len(events)
        self._display = FlightDisplay(scenario, seed)
        self._sheets, self._cycle_s = self._display.onboard.sensors, scenario.vehicle.cycle_s
        self._sensor_topics = topics.sensor_topics(scenario)
        self._ordered_singly = scenario.vehicle.engines_ordered_singly
        self._stamp_ns = 0
        self._bag = BagWriter(folder, scenario, seed)

    def __enter__(self: Self) -> Self:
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
        due = [(topics.CLOCK, signals.clock_message(cycle.stamp_ns))]
        if truth is not None:
            due.append((topics.TRUTH, truth_message(truth)))
        for name, sample in cycle.samples.items():
            due.append((self._sensor_topics[name], self.sample_message(name, sample)))
        due.append((topics.CYCLE, signals.cycle_message(cycle)))
        due.append((topics.ESTIMATE, signals.estimate_message(estimate)))
        if guidance is not None:
            due.append((topics.GUIDANCE, signals.guidance_message(guidance)))
        if command is not None:
            due.append((topics.COMMAND, signals.command_message(command)))
        encoded = [(topic, encode(item)) for topic, item in due]
        others = self.besides(truth, cycle, estimate, guidance, command)
        self.write_cycle(cycle.stamp_ns, encoded + others)

    def sample_message(self, name: str, sample: Sample) -> Message:
        return sample_message(sample, name, self._sheets[name], self._cycle_s)

    def besides(
        self,
        truth: Truth | None,
        cycle: Cycle,
        estimate: Estimate,
        guidance: Guidance | None,
        command: Command | None,
    ) -> list[tuple[Topic, bytes]]:
        """The messages that most cycles lack: displays, events and the engines' orders."""
        due = self._display.update(truth, cycle, estimate, guidance, command)
        if self._ordered_singly:
            due.append((topics.ENGINE_ECHO, orders_message(cycle.stamp_ns, cycle.applied)))
            if command is not None:
                orders = orders_message(command.stamp_ns, command.actuation)
                due.append((topics.ENGINE_COMMAND, orders))
        for index in range(len(self._events)):
            if news := self._news(index, cycle.stamp_ns):
                self._written[index] += len(news)
                due.append((topics.EVENTS, events_message(cycle.stamp_ns, news)))
        return [(topic, encode(item)) for topic, item in due]

    def has_more(self, stamp_ns: int) -> bool:
        """Whether `besides` has something for this cycle, apart from the displays."""
        news = (self._news(index, stamp_ns) for index in range(len(self._events)))
        return self._ordered_singly or any(news)

    def _news(self, index: int, stamp_ns: int) -> list[Event]:
        unwritten = self._events[index][self._written[index] :]
        return list(takewhile(lambda event: event.at_s <= stamp_ns / 1e9, unwritten))

    def write_cycle(self, stamp_ns: int, encoded: list[tuple[Topic, bytes]]) -> None:
        self._stamp_ns = stamp_ns
        self._bag.write_together(stamp_ns, encoded)

    def finish(self, result: Result) -> None:
        """Record how the flight ended."""
        message = signals.result_message(result)
        self._bag.write_together(
            max(self._stamp_ns, read_stamp(message)),
            [
                *((topic, encode(item)) for topic, item in self._display.finish()),
                (topics.FINDINGS, encode(findings_message(result))),
                (topics.RESULT, encode(message)),
            ],
        )
