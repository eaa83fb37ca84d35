"""The engines' keys, and what several engines can do together."""

import math

import pytest

from lander_core.errors import InputError
from lander_core.loading import dump_scenario, load_scenario


def scenario_with(*engines):
    listed = ", ".join(f"{{thrust_n: 10000, isp_s: 300, {keys}}}" for keys in engines)
    return load_scenario("powered-descent", ["vehicle.engine=null", f"vehicle.engines=[{listed}]"])


def ring(count, keys):
    angles = [2 * math.pi * n / count for n in range(count)]
    return [f"{keys}, position_m: [-2, {math.cos(a):.4f}, {math.sin(a):.4f}]" for a in angles]


@pytest.mark.parametrize(
    ("engines", "least", "forbidden"),
    [
        (ring(4, "min_throttle: 0.45"), 9_000, []),  # one opposite pair
        (ring(4, "min_throttle: 0.7"), 14_000, [20_000, 28_000]),
        (ring(3, "min_throttle: 0.5"), 15_000, []),  # none can be shut
        (ring(2, "pulsed: {min_on_s: 0.1}"), 2_000, []),
        (["min_throttle: 0.1, forbidden_throttle: [0.65, 1]"], 1_000, [6_500, 10_000]),
        (["position_m: [-2, 0, 0]", *ring(2, "min_throttle: 0.3")], 6_000, []),
    ],
)
def test_the_range_of_thrust_counts_shut_and_pulsed_engines(engines, least, forbidden):
    propulsion = scenario_with(*engines).vehicle.propulsion
    assert propulsion.thrust_n == pytest.approx(10_000 * len(engines))
    assert propulsion.least_thrust_n == pytest.approx(least)
    assert [end for gap in propulsion.forbidden_n for end in gap] == pytest.approx(forbidden)


def test_canted_engines_lose_thrust_and_exhaust_speed():
    keys = "min_throttle: 0.5, isp_at_min_throttle_s: 280"
    pair = [f"{keys}, direction: [4, {y}, 0]" for y in (3, -3)]
    propulsion = scenario_with(*pair).vehicle.propulsion
    assert (propulsion.thrust_n, propulsion.isp_s) == pytest.approx((16_000, 240))
    assert propulsion.exhaust_speed_at(12_000) == pytest.approx(0.8 * 290 * 9.80665)


def test_engine_is_the_sum_of_the_engines_and_is_not_saved(tmp_path):
    scenario = scenario_with(*ring(4, "min_throttle: 0.4"))
    engine = scenario.vehicle.engine
    assert (engine.thrust_n, engine.min_throttle, engine.isp_s) == pytest.approx((4e4, 0.2, 300))
    (tmp_path / "saved.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "saved.yaml") == scenario


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ("cycle_s=0.005", "cycle_s"),
        ("cycle_s=0.0333", "cycle_s"),
        ("engine.gimbal={max_deg: 95, rate_deg_s: 1}", "engine.gimbal.max_deg"),
        ("engine.gimbal={max_deg: 6, rate_deg_s: 0}", "engine.gimbal.rate_deg_s"),
        ("engine.forbidden_throttle=[0.9, 0.6]", "engine.forbidden_throttle"),
        ("engine.forbidden_throttle=[0.05, 0.6]", "engine.forbidden_throttle"),
        ("engine.pulsed={min_on_s: 0.1}", "engine.min_throttle"),
        ("engine.direction=[-1, 0, 0]", "engine.direction"),
        ("engines=[{thrust_n: 50000, isp_s: 300}]", "engines"),
    ],
)
def test_an_impossible_value_is_refused_by_its_key(change, key):
    with pytest.raises(InputError, match=f": vehicle.{key}: "):
        load_scenario("powered-descent", [f"vehicle.{change}"])
