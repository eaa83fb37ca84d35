import math
from functools import cache

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.loading import load_scenario
from lander_core.planet import Planet
from lander_design import divert
from lander_guidance.landing import survey
from lander_tools.api import fly

MOON = Planet()
STAGES = [
    "deorbit",
    "transfer",
    "braking",
    "survey",
    "divert",
    "confirm",
    "descent",
    "hover",
    "drop",
]
FORCED = "phases.survey.guidance.force_offset_m=[1600, 0]"
BLIND = ("phases.survey.guidance.select=false", "phases.confirm.guidance.select=false")
THREE_SIGMA = (
    "errors.thrust_scale=-0.03",
    "errors.thrust_misalignment_deg=[0.3, -0.3]",
    "environment.gravity.gm_m3_s2=9e7",
    "fallbacks=[]",
)
AT_FIRST_HOVER = (
    "start={altitude_m: 2400, speed_m_s: 0, speed_frame: ground, uprange_m: 0, arrival_s: 0}",
    "start={attitude_deg: [180, 90, 0], rate_deg_s: [0, 0, 0]}",
    "vehicle.propellant_kg=1170",
    *(f"phases.{name}.until.time_s=0" for name in STAGES[:3]),
)


@cache
def flown(*overrides, seed=None):
    """The result, and the truth as each phase begins."""
    scenario = load_scenario("hover-landing", overrides)
    entries = {}
    result = fly(scenario, seed, on_cycle=lambda t, c, e, g, _: entries.setdefault(g.phase, t))
    return result, entries


def from_hover(*overrides):
    return flown(*AT_FIRST_HOVER, *overrides)


def speed(truth):
    return np.linalg.norm(MOON.ground_velocity(truth.position_inertial, truth.velocity_inertial))


def fixed(truth):
    return truth.position_inertial @ MOON.fixed_to_inertial(truth.stamp_ns / 1e9)


def moved(entries, start, end):
    """East, north and up."""
    frame = SiteFrame(MOON, fixed(entries[start]))
    return frame.axes_fixed @ (fixed(entries[end]) - frame.origin_fixed)


def test_nine_stages_end_where_they_should():
    result, entries = flown()
    assert result.outcome == "landed", result.reason
    assert [name for name, _ in result.phase_starts_s] == STAGES
    assert entries["braking"].altitude_m == pytest.approx(15_000, abs=300)
    for phase, height, tolerance in (("survey", 2400, 60), ("confirm", 100, 3), ("drop", 4, 0.3)):
        assert entries[phase].altitude_m == pytest.approx(height, abs=tolerance)
        assert speed(entries[phase]) < 0.5
    assert np.linalg.norm(fixed(entries["survey"]) - MOON.point(0, 0, 2400)) < 1_500


def test_the_hover_absorbs_the_turn_that_braking_ends_with():
    entries = flown()[1]
    assert math.degrees(np.linalg.norm(entries["survey"].rate_body)) == pytest.approx(1.8, abs=0.3)
    assert math.degrees(np.linalg.norm(entries["divert"].rate_body)) < 0.25
    assert np.linalg.norm(moved(entries, "survey", "divert")) < 3


def test_published_timeline_and_propellant():
    result, entries = flown(FORCED)
    assert result.outcome == "landed", result.reason
    assert result.metrics["miss_m"] < 2
    starts = dict(result.phase_starts_s)
    marks = [starts[name] for name in ("braking", "survey", "divert", "confirm")]
    assert np.diff([0, *marks, result.duration_s]) == pytest.approx(
        [4961.8, 390.8, 30, 94.1, 65.3], rel=0.05
    )
    assert result.propellant_kg == pytest.approx(7_667, rel=0.015)
    # A forced site is a point on the map, so it moves with navigation until the divert begins.
    assert moved(entries, "divert", "confirm")[:2] == pytest.approx([1600, 0], abs=50)


@pytest.mark.parametrize("offset", [(0, 0), (-300, 400), (-900, -1200)])
def test_divert_in_any_direction(offset):
    result, entries = from_hover(f"phases.survey.guidance.force_offset_m={list(offset)}")
    assert result.outcome == "landed", result.reason
    assert moved(entries, "divert", "confirm")[:2] == pytest.approx(offset, abs=5)
    assert speed(entries["confirm"]) < 0.3


def test_selection_saves_flights_that_the_ground_would_wreck():
    seeds = range(1, 9)
    wrecked = [seed for seed in seeds if not flown(*BLIND, seed=seed)[0].succeeded]
    assert wrecked
    for seed in wrecked:
        reason = flown(*BLIND, seed=seed)[0].reason
        assert "slope_deg" in reason or "roughness_m" in reason
    for seed in seeds:
        result = flown(seed=seed)[0]
        assert result.outcome == "landed", (seed, result.reason)
        assert result.metrics["miss_m"] < 2


def test_feedback_and_then_feed_forward_shrink_the_error_at_the_first_hover():
    hovers = [
        flown(*THREE_SIGMA, f"phases.braking.guidance.tracking={mode}")[1]["survey"]
        for mode in ("open_loop", "feedback", "feed_forward")
    ]
    heights = [np.linalg.norm(truth.position_inertial) - MOON.radius_m for truth in hovers]
    assert speed(hovers[0]) > 30 > 1.5 > max(speed(hovers[1]), speed(hovers[2]))
    # Guidance answers for the height that it is shown, and navigation for the rest.
    shown = {}
    fly("hover-landing", None, THREE_SIGMA, lambda t, c, e, g, _: shown.setdefault(g.phase, e))
    position, covariance = shown["survey"].position_inertial, shown["survey"].covariance[:3, :3]
    radius = np.linalg.norm(position)
    assert radius - MOON.radius_m == pytest.approx(2400, abs=15)
    sigma = math.sqrt(position @ covariance @ position) / radius
    assert heights[2] == pytest.approx(radius - MOON.radius_m, abs=3 * sigma)
    assert heights[2] - heights[1] > 10


def test_an_engine_weaker_than_the_reserve_is_planned_for():
    result, entries = flown("errors.thrust_scale=-0.08", "navigation.thrust_scale_sigma=0.05")
    assert result.outcome == "missed", result.reason  # safely, but the longer burn overshoots
    assert speed(entries["survey"]) < 1


def test_polar_approach_with_delays_ends_at_rest_over_the_turning_ground():
    result, entries = flown(
        "start.heading_deg=0",
        "site.latitude_deg=20",
        "vehicle={measurement_delay_cycles: 1, command_delay_cycles: 1}",
    )
    assert result.outcome == "landed", result.reason
    assert result.metrics["miss_m"] < 2
    assert speed(entries["survey"]) < 1


def test_little_propellant_keeps_the_site_near():
    far = "start.uprange_m=3000"
    _, full = from_hover(far)
    result, low = from_hover(far, "vehicle={propellant_kg: 810, dry_mass_kg: 7460}")
    assert np.hypot(*moved(full, "divert", "confirm")[:2]) > 400
    assert np.hypot(*moved(low, "divert", "confirm")[:2]) < 200
    assert result.outcome == "landed", result.reason


@pytest.mark.parametrize("distance", [400, 1_600, 5_000])
def test_the_reach_never_underestimates_a_divert(distance):
    def delta_v(distance_m):
        fuel = divert.design(divert.Inputs(distance_m=distance_m)).results["fuel_fraction"]
        return -308.8 * 9.80665 * math.log(1 - fuel)

    assert delta_v(distance) - delta_v(0) <= survey._DIVERT_COST_1_S * distance


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("faults=[{at_s: 0, sensor: lidar, mode: silent}]", "gave no scan"),
        ("sensors.lidar.field_of_view_deg=1", "shows no ground"),
        ("environment.terrain.slope_deg=30", "least bad"),
    ],
)
def test_a_survey_that_fails_says_so_and_flies_on(override, words):
    result, entries = from_hover(override)
    assert any(words in warning for warning in result.warnings), result.warnings
    assert "drop" in entries


def test_a_lost_scan_is_asked_for_again():
    result, _ = from_hover("faults=[{at_s: 0, for_s: 26.5, sensor: lidar, mode: silent}]")
    assert result.outcome == "landed"
    assert not any("scan" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (("vehicle.engine.thrust_n=6000", "plan.refuse=false"), "No braking program"),
        (("vehicle.engine.min_throttle=0.24",), "cannot hover"),
        (("start.attitude_deg=[0, 0, 0]", "phases.deorbit.guidance.slew_s=5"), "longer slew_s"),
        (("phases.deorbit.guidance.periselene_m=80000", "plan.refuse=false"), "too high to brake"),
    ],
)
def test_an_impossible_mission_is_aborted_with_its_reason(overrides, words):
    result, _ = flown(*overrides)
    assert result.outcome == "aborted"
    assert any(word in result.reason for word in words.split("|")), result.reason


def test_a_survey_needs_its_lidar():
    with pytest.raises(InputError, match="lidar"):
        flown("sensors.lidar=null")
