import math
import re
from pathlib import Path

import numpy as np
import pytest

from lander_core.assembly.flight_software import flight_software
from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_guidance.fallback.rehearsal import Rehearsal
from lander_guidance.sequencer import Sequencer
from lander_tools.api import fly

ROOT = Path(__file__).parents[2]


def survives(result):
    in_orbit = result.outcome == "aborted" and result.metrics.get("periapsis_m", 0) > 10_000
    return in_orbit or result.outcome in ("landed", "missed")


def said(result):
    return " ".join(event.text for event in result.events if event.source == "guidance")


def retarget(at_s, east_m, north_m=0):
    return f"retargets=[{{at_s: {at_s}, east_m: {east_m}, north_m: {north_m}}}]"


def altimeter_lost(when):
    return f"faults=[{{{when}, sensor: altimeter, mode: silent}}]"


@pytest.mark.parametrize(
    ("scenario", "at_s", "east_m"),
    [("pinpoint-landing", 520, 5_000), ("powered-descent", 580, 20_000)],
)
def test_a_site_out_of_reach_is_approached_and_missed_safely(scenario, at_s, east_m):
    result = fly(scenario, 1, [retarget(at_s, east_m)])
    assert result.outcome == "missed", result.reason
    assert result.metrics["distance_m"] < east_m - 300
    assert re.search("out of reach|moved the site", said(result))


@pytest.mark.parametrize(("scenario", "count"), [("powered-descent", 15), ("hover-landing", 6)])
def test_retargets_of_any_size_at_any_time_are_survived(scenario, count):
    loaded, rng = load_scenario(scenario), np.random.default_rng(0)
    end_s = fly(loaded).duration_s
    for seed in range(1, count + 1):
        size, bearing = 10 ** rng.uniform(1, 6), rng.uniform(0, math.tau)
        at_s = end_s - rng.uniform(0, 25) ** 2
        change = retarget(at_s, size * math.cos(bearing), size * math.sin(bearing))
        result = fly(scenario, seed, [change])
        assert survives(result), (seed, change, result.reason)


def test_a_retarget_leaves_propellant_for_the_error_of_the_gauge():
    result = fly("powered-descent", None, [retarget(300, 1e6)])
    assert result.outcome == "missed", result.reason
    assert result.metrics["propellant_left_kg"] > 0.015 * result.propellant_kg


def test_without_fallbacks_it_ignites_with_no_altimeter():
    result = fly("powered-descent", 1, ["sensors.altimeter=null", "fallbacks=[]"])
    assert result.propellant_kg > 5000


def test_ground_that_a_scan_has_shown_is_not_given_up_for_unseen_ground():
    at_s = dict(fly("hover-landing", 1).phase_starts_s)["descent"] + 1
    result = fly("hover-landing", 1, [retarget(at_s, 0)])
    assert "keeps the one that it had" in said(result)
    assert result.metrics["miss_m"] < 2


@pytest.mark.parametrize("scenario", ["powered-descent", "hover-landing"])
def test_with_no_altimeter_it_stays_in_orbit_and_burns_nothing(scenario):
    thrusts = []
    note = lambda truth, *_: thrusts.append(truth.thrust_n)  # noqa: E731
    result = fly(scenario, 1, ["sensors.altimeter=null"], note)
    assert (result.outcome, max(thrusts)) == ("aborted", 0)
    assert result.metrics["periapsis_m"] > 14_000
    assert "altimeter" in result.reason


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_with_the_altimeter_lost_on_the_way_it_sinks_through_its_doubt(seed):
    result = fly("powered-descent", seed, [altimeter_lost("below_m: 6000")])
    assert result.outcome in ("landed", "missed"), result.reason
    assert result.phase_starts_s[-1][0] in ("slow_descent", "land_below")


def test_an_altimeter_that_comes_back_in_time_changes_nothing():
    result = fly("powered-descent", 1, [altimeter_lost("at_s: 200, for_s: 30")])
    assert (result.outcome, said(result)) == ("landed", "")


def test_early_in_braking_it_can_burn_back_to_orbit():
    result = fly("hover-landing", 1, [altimeter_lost("phase: braking, at_s: 40")])
    assert result.outcome == "aborted"
    assert "went back to an orbit" in result.reason
    assert result.metrics["periapsis_m"] > 10_000


def test_on_half_its_engines_it_has_time_to_climb_back_to_orbit():
    lost = "faults=[{at_s: 468, engine: 2, mode: lost}]"
    result = fly("powered-descent", 1, ["vehicle=four-engine-lander", lost])
    assert "went back to an orbit" in result.reason
    assert survives(result)


def test_a_crash_that_nothing_averts_is_not_rehearsed_again_and_again(monkeypatch):
    times, rehearse = set(), Rehearsal.fly

    def noted(self, mission, *arguments):
        times.add(float(mission.bus.record.estimate.time_s))
        return rehearse(self, mission, *arguments)

    monkeypatch.setattr(Rehearsal, "fly", noted)
    lost = "faults=[{at_s: 620, engine: 2, mode: lost}]"
    result = fly("powered-descent", 1, ["vehicle=four-engine-lander", lost])
    assert result.outcome == "crashed"
    assert 1 < len(times) < (result.duration_s - 620) / 10


def test_a_healthy_flight_is_never_rehearsed(monkeypatch):
    monkeypatch.delattr(Rehearsal, "fly")
    for scenario in ("powered-descent", "hover-landing"):
        assert {fly(scenario, seed).outcome for seed in range(1, 6)} == {"landed"}


def test_a_forecast_shows_the_flight_to_come_and_leaves_it_alone():
    scenario, log = load_scenario("powered-descent"), []
    fly(scenario, on_cycle=lambda truth, _, estimate, g, __: log.append((truth, estimate, g)))
    sequencer = Sequencer(flight_software(scenario))
    for _, estimate, _ in log[:1000]:
        sequencer.step(estimate)
    path = sequencer.forecast()
    assert sequencer.step(log[1000][1]).demand.thrust_n == log[1000][2].demand.thrust_n
    for point, (truth, _, _) in zip(path[:60], log[999::25], strict=False):
        to_fixed = scenario.planet.fixed_to_inertial(truth.stamp_ns / 1e9)
        assert np.linalg.norm(point - truth.position_inertial @ to_fixed) < 300
    assert np.linalg.norm(path[-1] - [scenario.planet.radius_m, 0, 0]) < 5


def test_a_misspelt_fallback_is_refused():
    with pytest.raises(InputError, match=r"phases\.1\.fallback.*did you mean 'abort'"):
        load_scenario("powered-descent", ["phases.braking.fallback=[abrot]"])


@pytest.mark.parametrize(
    ("scenario", "trouble"),
    [
        ("powered-descent", "errors.thrust_scale=0.07"),
        ("pinpoint-landing", "errors.thrust_scale=-0.07"),
        ("pinpoint-landing", "faults=[{at_s: 100, engine: 1, mode: scaled, by: 0.9}]"),
        ("pinpoint-landing", "faults=[{at_s: 250, engine: 1, mode: lost, for_s: 8}]"),
    ],
)
def test_an_engine_off_its_data_sheet_is_survived(scenario, trouble):
    result = fly(scenario, 1, [trouble, "dispersions={errors.thrust_scale: null}"])
    assert survives(result), result.reason


@pytest.mark.parametrize("file", sorted(ROOT.glob("examples/mishaps/*.yaml")), ids=lambda f: f.stem)
def test_each_mishap_ends_as_its_page_says(file):
    page = (ROOT / "docs/methods/mishaps.md").read_text("utf-8")
    outcome = re.search(rf"^\| `{file.stem}` \|.*?\| `(\w+)` \|", page, re.MULTILINE)[1]
    result = fly(load_scenario(file), 1)
    assert result.outcome == outcome, result.reason
    assert survives(result) == (outcome != "crashed")
