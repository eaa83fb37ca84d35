"""The authority report and `design pulses` against the reference figures."""

import pytest

from lander_control.allocation.authority import report
from lander_core.errors import InputError
from lander_core.loading import load_params, load_scenario
from lander_tools.pulses import Inputs, design


def test_orels_weakest_channels():
    found = report(load_scenario("orel-forward").vehicle)
    weakest = [(part.force_n, part.torque_n_m) for part in found.manifolds.values()]
    assert weakest == [pytest.approx((442, 519), abs=1), pytest.approx((609, 982), abs=1)]
    assert min(part.force_n for part in found.failures.values()) == pytest.approx(1045, abs=1)
    assert min(part.torque_n_m for part in found.failures.values()) == pytest.approx(1294, abs=1)


def test_each_lander_manifold_controls_all_channels():
    found = report(load_scenario("powered-descent").vehicle)
    assert [part.complete for part in found.manifolds.values()] == [True, True]


def test_a_layout_that_cannot_push_is_reported():
    lone = "vehicle.thrusters.layout=[{id: 7, position_m: [0, 1, 0], direction: [1, 0, 0]}]"
    found = report(load_scenario("orel-forward", [lone]).vehicle)
    assert not found.all_thrusters.complete
    assert found.failures[7].torque_n_m == 0


def pulses(*overrides):
    return design(load_params(Inputs, None, overrides))


def test_design_pulses_reference_case():
    results = pulses().results
    assert results["thruster_seconds"] == pytest.approx(0.244320, abs=1e-6)
    assert [n + 1 for n, ms in enumerate(results["on_times_ms"]) if ms] == [3, 12]


def test_design_pulses_avoids_failed_thrusters_at_a_cost():
    results = pulses("failed=[3, 12]").results
    assert results["thruster_seconds"] > 0.244321
    assert not {3, 12} & set(results["thrusters"])


def test_design_pulses_reports_the_optimum_before_scaling():
    found = pulses("lower_rad_s=[-0.02, 0.01, -0.03]", "upper_rad_s=[0.02, 0.04, -0.005]")
    assert found.results["thruster_seconds"] == pytest.approx(2.44320, abs=1e-5)
    assert max(found.results["on_times_ms"]) == 200
    assert found.warnings


def test_design_pulses_on_another_vehicle():
    assert len(pulses("vehicle=lander").results["on_times_ms"]) == 24


@pytest.mark.parametrize("override", [f"failed={list(range(2, 31))}", "lower_rad_s=[1, 0, -1]"])
def test_design_pulses_can_be_infeasible(override):
    assert not pulses(override).feasible


def test_design_pulses_refuses_an_unknown_thruster():
    with pytest.raises(InputError, match="no thruster 31"):
        pulses("failed=[31]")
