"""Turns someone else's sensor topics, each at its own rate, into navigation cycles."""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lander_core.datasheets import Placed
from lander_core.errors import InputError
from lander_core.params import suggestion
from lander_core.samples import ImuSample, RangeSample, Sample
from lander_core.scenario import Scenario
from lander_core.signals import MAX_CYCLE_NS, Actuation, Cycle
from lander_nav.state import Tuning
from lander_ros.wire.messages import Message
from lander_ros.wire.sensors import SAMPLE_MESSAGES, read_sample
from lander_ros.wire.topics import sensor_topics
from lander_tools.bags.metadata import absolute
from lander_tools.bags.reader import Bag
from lander_tools.replay.stamps import judge_stamps

REORDER_MESSAGES = 2000  # how far out of the order of their stamps messages may be logged

_IMU = SAMPLE_MESSAGES[ImuSample]


def topics_needed(bag: Bag) -> InputError:
    return InputError(
        f"{bag.path} holds no Lander flight.\nTopics found:\n{bag.listing()}\n"
        "Topics needed:\n"
        "  /cycle (lander_msgs/msg/Cycle) and /sensors/NAME, as `lander fly` records them; or\n"
        f"  one {_IMU} and optionally a {SAMPLE_MESSAGES[RangeSample]}, named with\n"
        "  --topic imu=TOPIC [--topic altimeter=TOPIC], and a start state from --scenario."
    )


def for_sensors_alone(scenario: Scenario) -> Scenario:
    """The vehicle is not the rig's, so a sensor with no stated place sits at its centre of mass."""
    vehicle, sensors = scenario.vehicle, dict(scenario.sensors)
    centre = {"position_m": tuple(vehicle.properties_at(vehicle.mass_kg)[1].tolist())}
    for name, choice in sensors.items():
        if isinstance(choice.params, Placed) and choice.params.position_m is None:
            sensors[name] = replace(choice, params=choice.params.model_copy(update=centre))
    navigation = scenario.navigation
    if isinstance(navigation.params, Tuning):  # such a bag holds no commands
        tuning = navigation.params.model_copy(update={"commands_known": False})
        navigation = replace(navigation, params=tuning)
    return scenario.model_copy(update={"sensors": sensors, "navigation": navigation})


class ForeignSensors:
    """Time 0 is the first IMU sample's stamp. `skipped` and `misstamped` count samples by topic."""

    def __init__(self, bag: Bag, scenario: Scenario, mapping: Sequence[str]) -> None:
        self._bag, self._order = bag, list(scenario.sensors)
        self._idle = Actuation(np.zeros(len(scenario.vehicle.thrusters.layout), np.int64))
        self._topics = _checked_mapping(bag, scenario, mapping)
        imus = [name for name, topic in self._topics.items() if bag.types[topic] == _IMU]
        if len(imus) != 1:
            raise InputError("--topic: expected exactly one IMU, as in --topic imu=TOPIC.")
        self._imu = imus[0]
        self.imu = self._imu, self._topics[self._imu]  # the sensor's name, and its topic
        self.cycle_count = bag.counts[self._topics[self._imu]]  # at the least
        self.skipped: Counter[str] = Counter()
        self.misstamped: Counter[str] = Counter()

    def cycles(self) -> Iterator[Cycle]:
        """One at each IMU sample. Another sensor's sample splits the interval in which it falls,
        so that it is fused at its own time."""
        origin_ns: int | None = None
        last_ns, index = -1, 0
        pending: dict[int, dict[str, Sample]] = {}
        for name, sample in self._in_order():
            if sample.stamp_ns <= last_ns or name in pending.get(sample.stamp_ns, ()):
                self.skipped[self._topics[name]] += 1
                continue
            if origin_ns is not None and sample.stamp_ns - last_ns > MAX_CYCLE_NS:
                self._refuse_gap(name, last_ns - origin_ns)
                continue
            if origin_ns is None and sample.stamp_ns not in pending:
                # Before the IMU begins there is no state to correct.
                self.skipped.update(self._topics[early] for at in pending.values() for early in at)
                pending.clear()
            pending.setdefault(sample.stamp_ns, {})
            if name != self._imu:
                pending[sample.stamp_ns][name] = sample
                continue
            origin_ns = sample.stamp_ns if origin_ns is None else origin_ns
            for stamp_ns in sorted(pending):
                time_ns, found = stamp_ns - origin_ns, {**pending[stamp_ns], name: sample}
                samples = {
                    n: replace(found[n], stamp_ns=time_ns) for n in self._order if n in found
                }
                yield Cycle(index, time_ns, time_ns, samples, self._idle)
                index += 1
            last_ns, pending = sample.stamp_ns, {}
        self.skipped.update(self._topics[late] for at in pending.values() for late in at)

    def _refuse_gap(self, name: str, since_ns: int) -> None:
        """Another sensor may outlast the IMU, but the IMU may not pause for long."""
        if name == self._imu:
            raise InputError(
                f"{self._topics[name]} has no sample for more than {MAX_CYCLE_NS / 1e9:g} s, from "
                f"{since_ns / 1e9:g} s after its first; navigation cannot bridge that."
            )
        self.skipped[self._topics[name]] += 1

    def _in_order(self) -> Iterator[tuple[str, Sample]]:
        """By stamp; at equal stamps the IMU comes last."""
        names = {topic: name for name, topic in self._topics.items()}
        stamps = judge_stamps(self._bag, list(names))
        wrong = {topic: iter(stamps[topic].wrong) for topic in names}
        heap: list[tuple[int, bool, int, str, Sample]] = []
        for number, (topic, logged_ns, data) in enumerate(self._bag.entries(names)):
            if next(wrong[topic]):
                self.misstamped[topic] += 1
                continue
            sample = self._bag.decoded(topic, data, partial(_usable, self._bag.types[topic]))
            if sample is None:
                self.skipped[topic] += 1
                continue
            name = names[topic]
            if stamps[topic].absent:
                sample.stamp_ns = logged_ns
            heapq.heappush(heap, (sample.stamp_ns, name == self._imu, number, name, sample))
            if len(heap) > REORDER_MESSAGES:
                yield heapq.heappop(heap)[-2:]
        while heap:
            yield heapq.heappop(heap)[-2:]


def _usable(type_name: str, message: Message) -> Sample | None:
    """A range outside its sensor's limits means that nothing was seen (REP 117)."""
    sample = read_sample(type_name, message)
    limited = isinstance(sample, RangeSample) and message.min_range < message.max_range
    if limited and not message.min_range <= message.range <= message.max_range:
        return None
    return sample


def _checked_mapping(bag: Bag, scenario: Scenario, mapping: Sequence[str]) -> dict[str, str]:
    sensors = sensor_topics(scenario)
    chosen: dict[str, str] = {}
    for pair in mapping:
        name, equals, topic = pair.partition("=")
        topic = absolute(topic)
        if not equals:
            problem = "expected SENSOR=TOPIC."
        elif name not in sensors:
            problem = f"the scenario has no sensor '{name}'; {suggestion(name, sensors)}"
        elif name in chosen or topic in chosen.values():
            problem = "a sensor and a topic can each be named once."
        elif not bag.counts.get(topic) or bag.types[topic] != sensors[name].type:
            problem = (
                f"needed {topic} with messages of type {sensors[name].type}.\n"
                f"Topics found:\n{bag.listing()}"
            )
        else:
            chosen[name] = topic
            continue
        raise InputError(f"--topic {pair}: {problem}")
    return chosen
