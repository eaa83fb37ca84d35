import pytest

from lander_core.assembly.registry import built_in
from lander_core.loading import load_scenario
from lander_tools.api import fly
from lander_tools.starter import starter_files


def test_check_gives_the_budget_that_the_flight_then_spends(lander):
    done = lander("check", "powered-descent", "--json")
    assert (done.returncode, done.json["feasible"], done.json["reason"]) == (0, True, "")
    plan, result = done.json["plan"], fly()
    assert [leg["phase"] for leg in plan["phases"]] == [name for name, _ in result.phase_starts_s]
    assert plan["propellant_left_kg"] == pytest.approx(7960 - result.propellant_kg, abs=40)
    assert plan["first_thrust_to_weight"] == pytest.approx(54_180 / 15_060 / 1.6242, rel=1e-4)
    assert all(0 < turn["least_s"] < turn["planned_s"] for turn in plan["turns"])


def test_check_exits_1_for_a_flight_that_is_then_aborted(lander):
    change = "vehicle.propellant_kg=5000"
    done, result = lander("check", "powered-descent", "--set", change), fly(overrides=[change])
    assert (done.returncode, result.outcome, result.propellant_kg) == (1, "aborted", 0)
    assert result.reason in done.stdout
    assert fly(overrides=[change, "plan.refuse=false"]).propellant_kg > 4000


def test_new_writes_files_that_land_and_never_overwrites(lander, tmp_path):
    assert lander("new", "mine").returncode == 0
    assert fly(tmp_path / "mine/scenario.yaml", seed=1).outcome == "landed"
    assert lander("new", "mine").returncode == 2
    unknown = lander("new", "other", "--like", "landr")
    assert (unknown.returncode, "did you mean 'lander'" in unknown.stderr) == (2, True)
    assert not (tmp_path / "other").exists()


@pytest.mark.parametrize("like", built_in("vehicles"))
def test_the_commented_files_hold_the_whole_vehicle(like, tmp_path):
    for name, text in starter_files("mine", like).items():
        (tmp_path / name).write_text(text, "utf-8")
    written = load_scenario(tmp_path / "scenario.yaml")
    assert (
        written.vehicle.thrusters
        == load_scenario("orel-slew", [f"vehicle={like}"]).vehicle.thrusters
    )
    if written.goal.plugin == "landing":
        assert written.vehicle == load_scenario("powered-descent", [f"vehicle={like}"]).vehicle
