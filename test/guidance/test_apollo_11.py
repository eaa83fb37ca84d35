"""Against what Apollo 11's guidance computer displayed. The figures are NASA's."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from lander_core.compiled.plain import plain
from lander_core.stages import record
from lander_guidance.landing.quartic import acceleration_and_jerk, time_from_target
from lander_tools.api import fly

DISPLAY = Path(__file__).parents[3] / "shared/data/apollo11/descent.csv"
# Time from ignition, height and inertial speed.
SOME_OF_IT = [
    (66, 15_113, 1568.7),
    (112, 14_820, 1426.8),
    (158, 14_313, 1278.6),
    (234, 12_883, 1019.0),
    (300, 10_953, 776.3),
    (368, 7_593, 508.0),
    (434, 5_253, 325.1),
    (500, 2_408, 170.0),
]


@cache
def flown():
    """The result, and the time, height, speed and commanded throttle of each cycle."""
    rows = []

    def note(truth, cycle, estimate, guidance, command):
        speed = np.linalg.norm(truth.velocity_inertial)
        rows.append((truth.stamp_ns / 1e9, truth.altitude_m, speed, command.actuation.throttle))

    return fly("apollo-11", on_cycle=note), np.array(rows).T


@pytest.mark.parametrize("whole", [False, True])
def test_speed_and_height_follow_the_real_flight(whole):
    if whole and not DISPLAY.exists():
        pytest.skip("the transcribed display is not in ../shared")
    real = np.genfromtxt(DISPLAY, delimiter=",")[1:, [0, 2, 4]] if whole else np.array(SOME_OF_IT)
    time, height, speed, _ = flown()[1]
    too_fast = (np.interp(real[:, 0], time, speed) - real[:, 2])[real[:, 0] <= 500]
    too_high = (np.interp(real[:, 0], time, height) - real[:, 1])[real[:, 0] <= 300]
    assert np.sqrt(np.nanmean(too_fast**2)) < 8
    assert np.nanmax(np.abs(too_high)) < 200


def test_it_throttles_down_and_reaches_high_gate_on_time_outside_the_forbidden_band():
    result, (time, _, _, throttle) = flown()
    assert throttle[time < 26] == pytest.approx(4670 / 43_900, abs=1e-4)
    assert time[(time > 26) & (throttle < 1)][0] == pytest.approx(386, abs=10)
    assert dict(result.phase_starts_s)["approach"] == pytest.approx(507, abs=12)
    assert not np.any((throttle > 29_430 / 43_900) & (throttle < 1))


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_it_stands_on_its_legs(seed):
    result = fly("apollo-11", seed) if seed else flown()[0]
    assert result.outcome == "landed", result.reason
    assert result.metrics["final_tilt_deg"] < 1


def test_the_law_recovers_a_quartic_from_one_of_its_points():
    rng = np.random.default_rng(0)
    paths = [Polynomial(rng.normal(size=5) * [100, 10, 1, 1e-3, 1e-5]) for _ in "xyz"]

    def at(time, order):
        return [path.deriv(order)(time) for path in paths]

    target = record(R=at(0, 0), V=at(0, 1), A=at(0, 2), J=at(0, 3)[2])
    r, v = at(-80, 0), at(-80, 1)
    assert plain(time_from_target)(target, r, v, -85.0) == pytest.approx(-80)
    acceleration, jerk = plain(acceleration_and_jerk)(target, r, v, -80.0)
    assert (*acceleration, *jerk) == pytest.approx([*at(-80, 2), *at(-80, 3)])
