from dataclasses import replace

import numpy as np
import pytest

from lander_core.assembly.flight_software import flight_software
from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_nav.navigator import Navigator
from lander_tools.api import fly

# The first seconds from periselene, while the position is still unknown to 100 m.
BRIEF = ["max_duration_s=20", "environment.gravity.degree=30"]


def record(seed, *overrides):
    scenario = load_scenario("pinpoint-landing", [*BRIEF, *overrides])
    log = []
    fly(
        scenario,
        seed,
        on_cycle=lambda truth, cycle, estimate, *_: log.append((truth, cycle, estimate)),
    )
    return scenario, *zip(*log, strict=True)


def navigate(scenario, seed, cycles):
    navigator = Navigator(flight_software(scenario, seed))
    return [navigator.step(cycle) for cycle in cycles]


def squared_sigmas(truth, estimate):
    error = truth.position_inertial - estimate.position_inertial
    return error @ np.linalg.solve(estimate.covariance[:3, :3], error) / 3


def with_frame(cycle, frame):
    others = {name: sample for name, sample in cycle.samples.items() if name != "camera"}
    return replace(cycle, samples={**others, "camera": frame} if frame else others)


@pytest.mark.parametrize("latency", [0.4, 2.4])
def test_a_late_frame_ends_up_as_if_it_had_come_at_once(latency):
    scenario, _, cycles, late = record(1, f"sensors.camera.latency_s={latency}")
    frames = {f.stamp_ns: f for cycle in cycles if (f := cycle.samples.get("camera"))}
    prompt = navigate(scenario, 1, [with_frame(c, frames.get(c.sampled_ns)) for c in cycles])
    assert len(frames) > 15
    # The altimeter has meanwhile moved on to other ground, so the two are not quite the same.
    assert squared_sigmas(prompt[-1], late[-1]) < 0.3**2
    assert late[-1].covariance.diagonal() == pytest.approx(prompt[-1].covariance.diagonal(), 0.1)
    assert not np.array_equal(late[1].position_inertial, prompt[1].position_inertial)


def test_the_covariance_is_honest_despite_many_false_matches():
    flights = [record(seed, "sensors.camera.false_match_share=0.25") for seed in range(25)]
    scores = [squared_sigmas(truths[-1], estimates[-1]) for _, truths, _, estimates in flights]
    assert 0.6 < np.mean(scores) < 1.6
    assert all(np.trace(flight[3][-1].covariance[:3, :3]) < 3 * 25**2 for flight in flights)


def test_seeing_the_same_landmarks_again_adds_nothing():
    scenario, _, cycles, _ = record(1, "sensors.camera.false_match_share=0")
    first = cycles[2].samples["camera"]
    once = [*cycles[:3], *(with_frame(cycle, None) for cycle in cycles[3:6])]
    twice = [*once[:-1], with_frame(once[-1], replace(first, stamp_ns=1))]
    covariances = [navigate(scenario, 1, run)[-1].covariance for run in (once, twice)]
    assert np.array_equal(*covariances)


def test_an_exposure_between_cycles_is_placed_there():
    scenario, truths, cycles, estimates = record(1)
    # Without the exposure's own cycle the vehicle is 340 m from the nearest state before it.
    merged = replace(cycles[1], samples={"imu": cycles[1].samples["imu"]})
    frame = cycles[7].samples["camera"]
    run = [cycles[0], merged, *(with_frame(c, None) for c in (*cycles[2:5], cycles[6]))]
    estimate = navigate(scenario, 1, [*run, with_frame(cycles[7], frame)])[-1]
    assert not estimate.gated
    assert np.linalg.norm(estimate.position_inertial - estimates[7].position_inertial) < 40
    assert squared_sigmas(truths[7], estimate) < 5


def test_unknown_landmarks_and_stale_frames_are_refused():
    scenario, _, cycles, _ = record(1)
    first, blind = cycles[2].samples["camera"], [with_frame(cycle, None) for cycle in cycles]
    unknown = replace(first, landmarks=first.landmarks + 10**9)
    for index, frame, counts in ((2, unknown, (1, 0)), (50, first, (0, 1))):
        estimate = navigate(scenario, 1, [*blind[:index], with_frame(cycles[index], frame)])[-1]
        without = navigate(scenario, 1, blind[: index + 1])[-1]
        assert (estimate.sensor_health[-1].gated, estimate.sensor_health[-1].invalid) == counts
        assert np.array_equal(estimate.position_inertial, without.position_inertial)


def test_it_recovers_from_an_error_far_beyond_its_covariance():
    _, truths, _, estimates = record(None, "errors.position_m=[1500, -1000, 0]")
    assert np.linalg.norm(truths[-1].position_inertial - estimates[-1].position_inertial) < 150


def test_it_needs_a_camera():
    with pytest.raises(InputError, match="landmark_camera"):
        record(1, "sensors.camera=null")
