"""Tanks and legs that no vehicle can have are refused by their key."""

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_core.loading import dump_scenario, load_scenario
from lander_core.structure import Tank

LEGS = "vehicle.legs={radius_m: 4.2, foot_x_m: -3.5, crush_n: 30000, stroke_m: 0.8}"


@pytest.mark.parametrize(
    ("tanks", "message"),
    [
        ("{radius_m: 0}", "0.radius_m: expected a number greater than 0"),
        ("{radius_m: 0.3}", "0.radius_m: a sphere of 0.113 m³ cannot hold 7,960 kg"),
        ("{radius_m: 1, density_kg_m3: 1200}", "0.radius_m: .* cannot hold 7,960 kg"),
        ("{radius_m: 1, share: 1.5}", "0.share"),
        ("{radius_m: 1, damping: -0.1}", "0.damping"),
        ("{radius_m: 1}, {radius_m: 1, position_m: [2, 0, 0]}", "1.share: .* they reach 2"),
        ("{radius_m: 1, share: 0.5}, {radius_m: 1, share: 0.5}", "1.position_m: it overlaps"),
        ("{radius_m: 1, position_m: [0, 9, 0]}", "0.position_m: .* more inertia"),
        ("{radius_m: 900}", "0.position_m: .* a tank this large"),
    ],
)
def test_an_impossible_tank_is_refused(tanks, message):
    with pytest.raises(InputError, match=f"vehicle.tanks.{message}"):
        load_scenario("powered-descent", [f"vehicle.tanks=[{tanks}]"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("count=2", "count"),
        ("crush_n=0", "crush_n"),
        ("friction=-1", "friction"),
        ("foot_x_m=3.5", "foot_x_m: expected pads below"),
        ("foot_x_m=-1.9", "foot_x_m: expected pads below"),
        ("stroke_m=80", "stroke_m: expected less than the 3.04"),
        ("stiffness_n_m=1e12", "stiffness_n_m: the vehicle would bounce"),
        ("second_stage={from_m: 0.9, crush_n: 40000}", "second_stage.from_m"),
        ("second_stage={from_m: 0.2, crush_n: 20000}", "second_stage.crush_n"),
    ],
)
def test_an_impossible_leg_is_refused(change, message):
    with pytest.raises(InputError, match=f"vehicle.legs.{message}"):
        load_scenario("powered-descent", [LEGS, f"vehicle.legs.{change}"])


def test_the_pads_must_surround_the_centre_of_mass():
    with pytest.raises(InputError, match=r"vehicle\.legs\.radius_m"):
        load_scenario("orel-slew", [LEGS, "vehicle.legs={radius_m: 0.09, foot_x_m: -9}"])


def test_tanks_and_legs_survive_being_saved(tmp_path):
    scenario = load_scenario("powered-descent", [LEGS, "vehicle.tanks=[{radius_m: 0.9}]"])
    (tmp_path / "saved.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "saved.yaml") == scenario


@pytest.mark.parametrize("depth", [0.1, 0.5, 0.9, 1.3])
def test_a_tilted_pendulum_moves_the_mass_as_a_tilted_surface_does(depth):
    """Tilting the liquid turns its centroid about the sphere's centre. Higher modes add to it."""
    liquid = np.array([1000 * depth**2 * (3 - depth) / 4])
    mass, length = Tank(radius_m=2).pendulum(liquid, 1000)
    centroid = 2 * 0.75 * (2 - depth) ** 2 / (3 - depth)
    assert 0.96 < (mass * length / (liquid * centroid))[0] < 1.005
