"""The planner's values and verdicts, without flying."""

import math
import re
import runpy
from pathlib import Path

import pytest

from lander_core.errors import InputError
from lander_core.loading import dump_scenario, load_scenario
from lander_design.mission import plan

STUDIES = Path(__file__).parents[2] / "benchmarks/studies"
LANDINGS = ("powered-descent", "pinpoint-landing", "hover-landing")


def law(scenario, name):
    return next(phase.guidance.params for phase in scenario.phases if phase.name == name)


def test_the_reference_lander_gets_the_published_mission():
    scenario = load_scenario("hover-landing")
    assert scenario.start.speed_m_s == pytest.approx(1633.504, abs=1e-3)
    assert (law(scenario, "braking").altitude_m, law(scenario, "hover").altitude_m) == (2400, 4)
    assert law(scenario, "braking").low_throttle_s == pytest.approx(387.944 - 376.654)
    divert = law(scenario, "divert")
    assert (divert.max_throttle, divert.angular_acceleration_deg_s2) == (0.6, 1)
    legs = {leg.phase: leg for leg in plan(scenario).legs}
    assert legs["deorbit"].delta_v_m_s == pytest.approx(19.455, abs=0.01)
    assert legs["deorbit"].duration_s + legs["transfer"].duration_s == pytest.approx(4961.8, abs=2)
    assert legs["descent"].duration_s == 45
    descent = load_scenario("powered-descent")
    assert descent.start.speed_m_s == pytest.approx(1692.338, abs=1e-3)
    assert (law(descent, "approach").thrust_share, law(descent, "braking").steady_thrust) == (
        0.9,
        False,
    )


@pytest.mark.parametrize("name", LANDINGS)
def test_a_shown_scenario_has_no_auto_and_loads_as_it_is(name, tmp_path):
    scenario = load_scenario(name, [f"vehicle={Path(__file__).parent}/vehicles/3780kg.yaml"])
    (tmp_path / "shown.yaml").write_text(text := dump_scenario(scenario))
    assert "auto" not in text
    assert load_scenario(tmp_path / "shown.yaml") == scenario


def test_a_given_number_stands_and_the_plan_is_made_around_it():
    usual = load_scenario("powered-descent")
    changes = [
        "phases.braking.guidance.altitude_m=777",
        "phases.approach.guidance.thrust_share=0.8",
    ]
    scenario = load_scenario("powered-descent", [*changes, "start.attitude_deg.2=5"])
    assert law(scenario, "approach").altitude_m == law(scenario, "braking").altitude_m == 777
    assert scenario.start.attitude_deg[2] == 5
    # At a steady acceleration the distance is inversely proportional to it.
    assert scenario.start.uprange_m - usual.start.uprange_m == pytest.approx(460e3 / 8, rel=0.15)


def test_the_plan_knows_nothing_of_the_truth():
    truth = [
        "errors.thrust_scale=-0.3",
        "dispersions={}",
        "environment.terrain={plugin: generated}",
    ]
    usual, other = load_scenario("powered-descent"), load_scenario("powered-descent", truth)
    assert (other.start, other.phases) == (usual.start, usual.phases)


def test_auto_is_only_a_word_where_a_word_is_wanted():
    scenario = load_scenario("powered-descent", ["name=auto", "phases.drop.name=auto"])
    assert scenario.name == scenario.phases[-1].name == "auto"
    with pytest.raises(InputError, match="dry_mass_kg: expected a number"):
        load_scenario("powered-descent", ["vehicle.dry_mass_kg=auto"])


def test_a_mission_that_is_no_landing_can_start_in_a_circle():
    scenario = load_scenario("orel-slew", ["start.speed_m_s=auto"])
    radius = scenario.planet.radius_m + scenario.start.altitude_m
    assert scenario.start.speed_m_s == pytest.approx(math.sqrt(scenario.planet.gm_m3_s2 / radius))
    assert (scenario.plan, plan(scenario).margins) == (None, None)


@pytest.mark.parametrize("name", LANDINGS[::2])
@pytest.mark.parametrize(
    ("change", "lack"),
    [
        ("vehicle.propellant_kg=5000", "propellant"),
        ("vehicle.engine.thrust_n=9000", "thrust"),
        ("vehicle.thrusters.thrust_n=20", "torque"),
    ],
)
def test_each_lack_is_named_and_its_remedy_cures_it(name, change, lack):
    (shortfall,) = plan(load_scenario(name, [change])).shortfalls
    assert shortfall.of == lack
    assert shortfall.text.startswith(f"Too little {lack}")
    key, value = re.search(r"Raise (\S+) to ([\d,]*\d)", shortfall.text).groups()
    assert key == change.split("=")[0]
    assert not plan(load_scenario(name, [f"{key}={value.replace(',', '')}"])).shortfalls


def test_a_reserve_that_the_goal_demands_counts():
    assert "propellant" in plan(load_scenario(LANDINGS[0], ["goal.min_propellant_kg=1500"])).reason


@pytest.mark.parametrize(
    "changes",
    [
        ["planet.gm_m3_s2=4e14"],
        ["planet.gm_m3_s2=1e-9", "start.speed_m_s=0"],
        ["planet.radius_m=100", "vehicle.propellant_kg=0"],
        ["vehicle.engine.thrust_n=0.001"],
        ["vehicle.engine.isp_s=1"],
        ["start={altitude_m: 0, path_angle_deg: 90, uprange_m: -10000}"],
    ],
    ids=lambda changes: changes[0],
)
@pytest.mark.filterwarnings("ignore::lander_core.errors.UnitWarning")
def test_an_absurd_mission_gets_a_verdict(changes):
    for name in LANDINGS[::2]:
        verdict = plan(load_scenario(name, changes))
        assert verdict.shortfalls or verdict.unknown_phases


@pytest.mark.parametrize("seed", range(1, 11))
def test_fifteen_percent_over_the_optimum_is_feasible(seed):
    pytest.importorskip("casadi")
    draw = runpy.run_path(str(STUDIES / "landers.py"))["draw"]
    least = runpy.run_path(str(STUDIES / "optimum.py"))["least_for_mission"]
    optimum = least(load_scenario(LANDINGS[0], draw(seed).overrides()))
    for share, name in ((1.15, LANDINGS[0]), (1.15, LANDINGS[1]), (1.0, LANDINGS[0])):
        verdict = plan(load_scenario(name, draw(seed, share * optimum).overrides()))
        lacks = {shortfall.of for shortfall in verdict.shortfalls} - {"torque"}
        assert lacks == (set() if share > 1 else {"propellant"}), verdict.reason
