"""Feeds recorded sensors to flight software, with no simulator."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from transforms3d.quaternions import mat2quat, qconjugate, qmult

from lander_control.controller import Controller
from lander_core.assembly.flight_software import flight_software, site_frame
from lander_core.assembly.timeline import timeline
from lander_core.errors import InputError
from lander_core.loading import dump_scenario
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Event, Guidance
from lander_core.truth import Truth
from lander_guidance.sequencer import Sequencer
from lander_nav.navigator import Navigator
from lander_ros.wire.topics import sensor_topics
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.recorder import Recorder
from lander_tools.folders import new_folder, write_whole
from lander_tools.replay.accuracy import Accuracy, RecentTruth
from lander_tools.replay.compare import OUTPUTS, first_difference
from lander_tools.replay.foreign import ForeignSensors, for_sensors_alone
from lander_tools.replay.sense import Sense
from lander_tools.replay.source import (
    find_flight,
    find_scenario,
    open_bag,
    recorded_seed,
    with_retargets,
)
from lander_tools.report.flight import write_report

__all__ = ["replay"]

Outputs: TypeAlias = tuple[Estimate, Guidance | None, Command | None]
Step: TypeAlias = Callable[[Cycle], Outputs]


class Software(NamedTuple):
    step: Step
    events: Callable[[], Iterable[Event]]  # asked once, after the last step


Engine: TypeAlias = Callable[[Scenario, int | None, bool], AbstractContextManager[Software]]
Summary: TypeAlias = dict[str, Any]

_SIMULATOR_ONLY = ("environment", "errors", "faults")


@contextmanager
def local_software(
    scenario: Scenario, seed: int | None, navigation_only: bool
) -> Iterator[Software]:
    """The local engine: the three components in this process."""
    software = flight_software(scenario, seed)
    navigator = Navigator(software)
    if navigation_only:
        yield Software(lambda cycle: (navigator.step(cycle), None, None), lambda: navigator.events)
        return
    sequencer, controller = Sequencer(software), Controller(software)

    def step(cycle: Cycle) -> Outputs:
        estimate = navigator.step(cycle)
        guidance = sequencer.step(estimate)
        return estimate, guidance, controller.step(estimate, guidance)

    yield Software(step, lambda: [*navigator.events, *sequencer.events, *controller.events])


@dataclass
class _Runner:
    """Steps the software, and records and counts what it does."""

    step: Step
    recorder: Recorder | None
    on_progress: Callable[[float], None] | None
    expected: int
    cycles: int = 0
    last: Estimate | None = None

    def __call__(self, cycle: Cycle, truth: Truth | None) -> Outputs:
        outputs = self.step(cycle)
        if self.recorder:
            self.recorder(truth, cycle, *outputs)
        self.cycles, self.last = self.cycles + 1, outputs[0]
        if self.on_progress and self.cycles % 50 == 0:
            self.on_progress(min(self.cycles / self.expected, 1.0))
        return outputs


def replay(
    source: str | Path,
    overrides: Sequence[str] = (),
    out: str | Path | None = None,
    *,
    scenario: str | None = None,
    seed: int | None = None,
    topics: Sequence[str] = (),
    namespace: str | None = None,
) -> Summary:
    """Replay a run folder or bag on the local engine, and return the fields of `lander replay`.

    `topics` holds `SENSOR=TOPIC` pairs, and makes it a bag of sensors for navigation alone.
    `out` becomes a run folder of the replayed outputs.
    """
    return replay_on(local_software, source, overrides, out, scenario, seed, topics, namespace)


def replay_on(
    engine: Engine,
    source: str | Path,
    overrides: Sequence[str],
    out: str | Path | None,
    scenario: str | None,
    seed: int | None,
    topics: Sequence[str],
    namespace: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Summary:
    """`replay` on any engine. `on_progress` gets the share done."""
    source, out = Path(source), None if out is None else Path(out)
    bag = open_bag(source)
    flight = None if topics else find_flight(bag, namespace)
    flown = find_scenario(source, bag, scenario, overrides)
    seed = recorded_seed(bag) if seed is None else seed
    feed = flight or ForeignSensors(bag, flown, topics)
    if flight:
        flight.check_vehicle(flown)
        _check_sensors(flight, flown)
        flown = with_retargets(flown, flight)
    else:
        flown = for_sensors_alone(flown)
    if out:
        new_folder(out, flown.name)
    with ExitStack() as stack:
        software = stack.enter_context(engine(flown, seed, not flight))
        recorder = stack.enter_context(Recorder(out / "bag", flown, seed)) if out else None
        if out:
            write_whole(out / "scenario.yaml", dump_scenario(flown))
        run = _Runner(software.step, recorder, on_progress, feed.cycle_count)
        if isinstance(feed, RecordedFlight):
            found = _replay_flight(feed, flown, run)
            if recorder and (result := feed.result()):
                recorder.finish(result)  # like the truth, it is the recorded flight's
        else:
            found = _replay_sensors(feed, flown, run)
        events = timeline(software.events()) if run.last else []
    if run.last is None:
        raise InputError(f"{bag.path} holds no whole cycle to replay.")
    duration_s = run.last.stamp_ns / 1e9
    gap = flight.cut_short if flight else bag.incomplete
    warnings = found.pop("warnings")
    if not scenario:  # with one, the overrides may be those of the recorded flight
        changed = {override.partition("=")[0].split(".")[0].strip() for override in overrides}
        warnings += [
            f"Changing {section} has no effect: a replay has no simulator."
            for section in _SIMULATOR_ONLY
            if section in changed
        ]
    if gap:
        warnings.insert(0, f"The recording is incomplete: {gap}. It ends at {duration_s:.1f} s.")
    holes = flight.holes() if flight else []
    warnings[:0] = [f"The recording is incomplete: {hole}." for hole in holes]
    summary = {
        "format": 1,
        "name": flown.name,
        "seed": seed,
        "cycles": run.cycles,
        "duration_s": duration_s,
        "complete": not (gap or holes),
        **found,
        "events": [asdict(event) for event in events],
        "warnings": warnings,
    }
    if out:
        write_whole(out / "summary.json", json.dumps(summary, indent=2) + "\n")
        write_report(out)
    return summary


def _check_sensors(flight: RecordedFlight, scenario: Scenario) -> None:
    for name, topic in sensor_topics(scenario).items():
        if flight.sensor_types.get(name, topic.type) != topic.type:
            raise InputError(
                f"sensors.{name}: this plugin gives {topic.type}, but the bag holds "
                f"{flight.sensor_types[name]}."
            )


def _replay_flight(flight: RecordedFlight, scenario: Scenario, run: _Runner) -> Summary:
    """Open loop: the sensors stay as recorded, whatever the new commands are."""
    recent, replayed, recorded = RecentTruth(), Accuracy(), Accuracy()
    difference, difference_s = "", None
    for frame in flight.frames():
        cycle, truth = flight.cycle(frame), flight.truth(frame)
        cycle.samples = {n: s for n, s in cycle.samples.items() if n in scenario.sensors}
        outputs = run(cycle, truth)
        if not difference and (difference := first_difference(flight, frame, outputs)):
            difference_s = frame.stamp_ns / 1e9
        recent.add(truth)
        replayed.add(outputs[0], recent)
        recorded.add(flight.estimate(frame), recent)
    if not difference and flight.orphan_ns is not None:
        difference, difference_s = "cycle (not recorded)", flight.orphan_ns / 1e9
    missing = [topic.name for topic in OUTPUTS if topic.name not in flight.recorded]
    warnings = [f"The bag has no {name} topic to compare with." for name in missing]
    if flight.lost_samples:
        warnings.append(f"Samples that a cycle announces but the bag lacks: {flight.lost_samples}.")
    return {
        "identical": None if len(missing) == len(OUTPUTS) else not difference,
        "first_difference_s": difference_s,
        "first_difference": difference or None,
        "error": replayed.figures(),
        "recorded_error": recorded.figures(),
        "warnings": warnings,
    }


def _replay_sensors(sensors: ForeignSensors, scenario: Scenario, run: _Runner) -> Summary:
    sense = Sense(scenario, *sensors.imu)
    for cycle in sensors.cycles():
        sense.add(cycle)
        run(cycle, None)
    doubts = list(sense.imu_doubts())
    warnings = [*doubts, *(sense.estimate_doubts(run.last) if run.last else ())]
    warnings += [
        f"Samples on {topic} that were skipped for a stamp far from their neighbours': {count}."
        for topic, count in sensors.misstamped.items()
    ]
    warnings += [
        f"Samples on {topic} that were out of range, repeated or outside the IMU's time: {count}."
        for topic, count in sensors.skipped.items()
    ]
    for health in run.last.sensor_health if run.last else ():
        # After a misread IMU, the samples of sound sensors look like outliers.
        if health.invalid or (health.gated and not doubts):
            counts = f"{health.invalid} as invalid and {health.gated} as outliers"
            warnings.append(f"Of the {health.name} samples, navigation refused {counts}.")
    return {
        "identical": None,
        "first_difference_s": None,
        "final_state": run.last and _site_state(scenario, run.last),
        "warnings": warnings,
    }


def _site_state(scenario: Scenario, estimate: Estimate) -> Summary:
    """East, north and up from the scenario's site on the reference sphere."""
    frame = site_frame(scenario)
    position, velocity = frame.state(estimate)
    site_to_inertial = scenario.planet.fixed_to_inertial(estimate.time_s) @ frame.axes_fixed.T
    attitude = qmult(qconjugate(mat2quat(site_to_inertial)), estimate.q_inertial_body)
    return {
        "position_site_m": position.tolist(),
        "velocity_site_m_s": velocity.tolist(),
        "q_site_body_wxyz": np.array(attitude).tolist(),
        "altitude_m": float(estimate.altitude_m),
    }
