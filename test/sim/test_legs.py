"""Vehicles on legs against closed forms and Apollo's design envelope."""

import math
import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

APOLLO = Path(__file__).parents[2] / "examples/apollo-gear.yaml"
MASS, GRAVITY, HEIGHT, RADIUS = 7327, 4.9028e12 / 1737400**2, 3.57, 4.24
LOW_ENGINE = (
    "vehicle={propellant_kg: 0, engine: {thrust_n: 4e4, isp_s: 300, position_m: [-3.4, 0, 0]}}"
)
STIFFNESS = 20000 / (0.01 * RADIUS)


def drop(sink, downhill=0.0, *changes, slope_deg=0, first_leg_deg=45, across=0.0):
    rise = RADIUS * math.cos(math.radians(first_leg_deg)) * math.tan(math.radians(slope_deg))
    keys = [
        f"environment.terrain.slope_deg={slope_deg}",
        f"vehicle.legs.first_leg_deg={first_leg_deg}",
        f"start.position_m=[{1737400.0001 + HEIGHT + rise}, 0, 0]",
        f"start.velocity_m_s=[{-sink}, {downhill}, {across}]",
    ]
    return LocalFlight(load_scenario(APOLLO, [*keys, *changes])).run()


def test_a_gentle_landing_loads_the_legs_like_springs():
    result = drop(0.3)
    weight, stiffness = MASS * GRAVITY, 4 * STIFFNESS
    peak = weight + math.sqrt(weight**2 + stiffness * MASS * 0.3**2)
    assert (result.outcome, result.metrics["stroke_m"]) == ("landed", 0)
    assert result.metrics["leg_load_n"] == pytest.approx(peak / 4, rel=0.002)
    assert result.metrics["deceleration_m_s2"] == pytest.approx(peak / MASS, rel=0.002)
    assert result.metrics["final_tilt_deg"] < 1e-3
    margin = math.degrees(math.atan(RADIUS / math.sqrt(2) / HEIGHT))
    assert result.metrics["tipping_margin_deg"] == pytest.approx(margin, abs=0.01)


@pytest.mark.parametrize("sink", [1.5, 3.05])
def test_the_struts_take_the_energy_of_a_hard_landing(sink):
    stroke = drop(sink).metrics["stroke_m"]
    force = 20000 if stroke < 0.25 else 42000
    crushed = 20000 * min(stroke, 0.25) + 42000 * max(stroke - 0.25, 0)
    given = MASS * (sink**2 / 2 + GRAVITY * (stroke + force / STIFFNESS))
    assert 4 * (crushed + force**2 / (2 * STIFFNESS)) == pytest.approx(given, rel=0.005)


def test_a_sliding_vehicle_stops_where_friction_says():
    result = drop(0, 1.5, "vehicle.legs.friction=0.2")
    assert result.metrics["slide_m"] == pytest.approx(1.5**2 / (2 * 0.2 * GRAVITY), rel=0.02)


def test_it_holds_on_a_slope_only_with_enough_friction():
    held = drop(0, 0, "vehicle.legs.friction=0.25", slope_deg=12)
    assert held.outcome == "landed"
    assert 12 < held.metrics["final_tilt_deg"] < 13.5  # the lower legs give a little
    slid = drop(0, 0, "vehicle.legs.friction=0.2", "max_duration_s=20", slope_deg=12)
    assert (slid.outcome, slid.metrics["slide_m"] > 4) == ("completed", True)


@pytest.mark.parametrize(
    ("sink", "downhill", "changes", "reason"),
    [
        (6, 0, [], "The strut of leg . bottomed out"),
        (1700, 0, [], "bottomed out|struck the ground"),
        (1, 5, [], "The vehicle fell over"),
        (
            3,
            0,
            [LOW_ENGINE],
            "engine 1",
        ),
        (1, 0, ["start.quaternion=[0, 0, 0, 1]"], "its centre of mass struck"),
    ],
)
def test_a_broken_strut_a_fall_or_a_body_that_touches_is_a_crash(sink, downhill, changes, reason):
    result = drop(sink, downhill, *changes)
    assert result.outcome == "crashed"
    assert np.isfinite(list(result.metrics.values())).all()
    assert re.search(reason, result.reason)


@pytest.mark.parametrize("friction", [0.4, 100])
@pytest.mark.parametrize("first_leg_deg", [0, 45])
def test_apollos_gear_stands_at_the_corners_of_its_envelope(first_leg_deg, friction):
    sideways = [(1.22, 0), (-1.22, 0), (0, 1.22)]  # downhill, uphill and across
    for sink, (downhill, across) in [(3.05, (0, 0)), *product((2.13, 0), sideways)]:
        place = {"slope_deg": 12, "first_leg_deg": first_leg_deg, "across": across}
        result = drop(sink, downhill, f"vehicle.legs.friction={friction}", **place)
        assert result.outcome == "landed", (sink, downhill, across, result.reason)


def test_apollo_11s_rate_of_descent_strokes_no_strut():
    assert drop(0.52).metrics["stroke_m"] == 0


@pytest.mark.parametrize("latitude", [0, -90])
def test_a_vehicle_that_starts_on_its_legs_stays_still_on_rough_ground(rig, latitude):
    plant = rig(
        f"site={{latitude_deg: {latitude}, elevation_m: -2640}}",
        "environment.terrain={plugin: generated, slope_deg: 8, boulders_per_hectare: 0}",
        "vehicle.legs={radius_m: 4.2, foot_x_m: -3.5, crush_n: 30000, stroke_m: 0.8, friction: 1}",
        "errors.centre_of_mass_m=[0, 0.2, 0]",
        "start={on_legs: true, uprange_m: 50}",
    )
    for _ in range(10):
        truth = plant.fly()
        moving = plant.scenario.planet.ground_velocity(
            truth.position_inertial, truth.velocity_inertial
        )
        assert np.linalg.norm(moving) < 1e-4
    assert not plant.grounded
    assert abs(np.linalg.norm(truth.position_inertial) - (1737400 - 2640)) < 100
    assert np.linalg.norm(truth.specific_force_body) == pytest.approx(1.629, abs=0.002)


def test_a_start_with_a_pad_under_the_ground_is_refused():
    with pytest.raises(InputError, match=r"start\.position_m: .* a pad 0\.637 m under"):
        LocalFlight(load_scenario(APOLLO, ["start.position_m=[1737403.57, 0, 0]"]))
