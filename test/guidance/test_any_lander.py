"""Vehicles other than the reference lander, flown with nothing tuned."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest

from lander_core.loading import load_scenario
from lander_design.mission import plan
from lander_tools.api import fly

STUDIES = Path(__file__).parents[2] / "benchmarks/studies"
VEHICLES = Path(__file__).parents[1] / "design/vehicles"
LANDINGS = ("powered-descent", "pinpoint-landing", "hover-landing")
MARS = [
    "planet={gm_m3_s2: 4.282837e13, radius_m: 3389500, rotation_rad_s: 7.088218e-5}",
    f"vehicle={VEHICLES}/3780kg.yaml",
    "vehicle={dry_mass_kg: 1505, propellant_kg: 400}",
    "vehicle.engine={thrust_n: 16573, isp_s: 225, min_throttle: 0.3}",
    "site={latitude_deg: -4.6, longitude_deg: 137.4}",
    "start={altitude_m: 1500, speed_m_s: 80, speed_frame: ground, path_angle_deg: -75}",
]


def flown(scenario, seed=None):
    """The result, and the phase, true state and throttle of every cycle."""
    rows = []

    def watch(truth, cycle, estimate, guidance, command):
        rows.append((guidance.phase, truth, command.actuation.throttle))

    return fly(scenario, seed, on_cycle=watch), rows


@pytest.mark.parametrize("seed", range(1, 11))
def test_generated_landers_land(seed):
    lander = runpy.run_path(str(STUDIES / "landers.py"))["draw"](seed, delta_v_m_s=2900)
    for name in LANDINGS[: 3 if lander.least_to_weight < 0.8 else 2]:
        scenario = load_scenario(name, lander.overrides())
        lacks = [shortfall.of for shortfall in plan(scenario).shortfalls]
        result = fly(scenario, seed)
        assert (result.outcome, lacks) in (("landed", []), ("aborted", ["torque"])), result.reason


@pytest.mark.parametrize("seed", [1047, 1154, 1159])
def test_wide_slosh_in_a_divert_does_not_pass_for_a_weak_engine(seed, monkeypatch):
    monkeypatch.syspath_prepend(STUDIES)
    study = runpy.run_path(str(STUDIES / "unusual_landers.py"))
    lander = study["unusual"](runpy.run_path(str(STUDIES / "landers.py"))["draw"](seed), seed)
    result = fly("hover-landing", seed, lander.overrides())
    assert result.outcome == "landed", result.reason
    told = [event.text for event in result.events if event.source in ("navigation", "control")]
    assert not [text for text in told if "thrust" in text]


@pytest.mark.parametrize("name", LANDINGS)
@pytest.mark.parametrize("mass", [715, 1750, 1900, 3780])
def test_landers_like_flown_ones_land_or_are_refused_before_they_burn(mass, name):
    scenario = load_scenario(name, [f"vehicle={VEHICLES}/{mass}kg.yaml"])
    result, verdict = fly(scenario, 1), plan(scenario)
    if mass == 715 or (mass < 3780 and name == "hover-landing"):
        assert (result.outcome, result.propellant_kg) == ("aborted", 0)
        assert result.reason == verdict.reason
        assert "min_throttle" in result.reason
    else:
        assert result.outcome == "landed", result.reason
        assert fly(scenario).propellant_kg == pytest.approx(
            sum(leg.propellant_kg for leg in verdict.legs), rel=0.01
        )


@pytest.mark.parametrize("thrust_to_weight", [1, 1.5, 3])
def test_braking_is_within_five_percent_of_the_optimum(thrust_to_weight):
    pytest.importorskip("casadi")
    optimum = runpy.run_path(str(STUDIES / "optimum.py"))
    thrust_n = thrust_to_weight * 15_060 * optimum["GRAVITY"]
    changes = [f"vehicle.engine.thrust_n={thrust_n}", "planet.rotation_rad_s=0"]
    scenario = load_scenario("powered-descent", changes)
    result, rows = flown(scenario)
    assert result.outcome == "landed", result.reason
    first, last = (next(t for p, t, _ in rows if p == phase) for phase in ("braking", "upright"))
    up = last.position_inertial / np.linalg.norm(last.position_inertial)
    climb = last.velocity_inertial @ up
    gate = (last.altitude_m, np.linalg.norm(last.velocity_inertial - climb * up), -climb)
    least = optimum["least_delta_v"](thrust_to_weight, 308.8, (15_000, 1692.338), gate)
    assert least < 308.8 * 9.80665 * math.log(first.mass_kg / last.mass_kg) < 1.05 * least


@pytest.mark.parametrize("name", LANDINGS[:2])
def test_a_vehicle_that_cannot_hover_lands_in_one_burn_and_never_climbs(name):
    scenario = load_scenario(name, ["vehicle.engine.min_throttle=0.33"])
    assert plan(scenario).margins.last_least_thrust_to_weight > 1.35
    result, rows = flown(scenario, seed=2)
    assert result.outcome == "landed", result.reason
    burning = np.array([throttle > 0 for *_, throttle in rows], int)
    assert (np.diff(burning) > 0).sum() == 1
    radii = [np.linalg.norm(t.position_inertial) for _, t, _ in rows if t.altitude_m < 5000]
    assert np.diff(radii).max() < 0


@pytest.mark.parametrize("thrust", [21_500, 25_000])
@pytest.mark.parametrize("share", [0.88, 0.92, 0.95])
def test_a_steady_burn_lasts_as_planned_whatever_thrust_is_spare(thrust, share):
    changes = [
        f"vehicle.engine.thrust_n={thrust}",
        f"phases.approach.guidance.thrust_share={share}",
    ]
    scenario = load_scenario("powered-descent", changes)
    (planned,) = (leg for leg in plan(scenario).legs if leg.phase == "braking")
    starts_s = dict(fly(scenario).phase_starts_s)
    assert starts_s["upright"] - starts_s["braking"] == pytest.approx(planned.duration_s, rel=0.01)


def test_an_engine_too_weak_for_the_analytic_law_falls_back_on_steady_thrust():
    weak = ["errors.thrust_scale=-0.15", "navigation.thrust_scale_sigma=0.1"]
    result = fly("powered-descent", overrides=weak)
    assert result.outcome == "landed", result.reason


@pytest.mark.parametrize("name", LANDINGS[:2])
@pytest.mark.parametrize("start", ["speed_m_s: 80", "speed_m_s: 100, path_angle_deg: -15"])
def test_mars_from_one_and_a_half_kilometres(name, start):
    result = fly(name, 1, [*MARS, f"start={{{start}}}"])
    assert result.outcome == "landed", result.reason
    assert result.phase_starts_s[0][0] in ("upright", "pinpoint")


@pytest.mark.parametrize("seed", [14, 39])
def test_a_hover_on_heavy_pulses_ends_in_a_drop_well_within_the_limit(seed):
    lander = runpy.run_path(str(STUDIES / "landers.py"))["draw"](seed)
    result = fly(load_scenario("hover-landing", lander.overrides()), seed)
    assert result.outcome == "landed", result.reason
    assert result.metrics["vertical_speed_m_s"] < 0.9 * 4


def test_engines_are_not_left_shut_while_weak_thrusters_need_their_help():
    lander = runpy.run_path(str(STUDIES / "landers.py"))["draw"](288)
    result = fly(load_scenario("pinpoint-landing", lander.overrides()), 288)
    assert result.outcome == "landed", result.reason


def test_a_lander_that_brakes_above_its_altimeters_range_is_not_waved_off():
    lander = runpy.run_path(str(STUDIES / "landers.py"))["draw"](45)
    result = fly(load_scenario("hover-landing", lander.overrides()), 45)
    assert result.outcome == "landed", result.reason
