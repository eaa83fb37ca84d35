"""yourdfpy, an independent reader, finds each vehicle's mass and places in its URDF."""

import io

import numpy as np
import pytest
import yourdfpy

from lander_core.assembly.registry import built_in
from lander_core.loading import load_scenario
from lander_ros.display.urdf import urdf

OWN = """{extends: lander, tanks: [{position_m: [0, 1, 0], radius_m: 0.9, share: 0.3}],
legs: {count: 3, radius_m: 4.2, foot_x_m: -3.5, crush_n: 30000, stroke_m: 0.8}}"""


def load(name, *overrides):
    vehicle = load_scenario("orel-slew", [f"vehicle={name}", *overrides]).vehicle
    model = yourdfpy.URDF.load(io.StringIO(urdf(vehicle)))
    assert model.validate()
    return vehicle, model


@pytest.mark.parametrize("name", [*built_in("vehicles"), OWN])
def test_the_model_has_the_vehicles_mass_and_places(name):
    vehicle, model = load(name)
    (inertial,) = [link.inertial for link in model.robot.links if link.inertial]
    inertia, centre = vehicle.properties_at(vehicle.mass_kg)
    assert inertial.mass == pytest.approx(vehicle.mass_kg)
    assert inertial.inertia == pytest.approx(inertia)
    assert inertial.origin[:3, 3] == pytest.approx(centre)
    for thruster in vehicle.thrusters.layout:
        pose = model.get_transform(f"thruster_{thruster.id}")
        assert pose[:3, 3] == pytest.approx(thruster.position_m)
        assert pose[:3, 0] == pytest.approx(thruster.direction, abs=1e-8)
    for number, engine in enumerate(vehicle.main_engines, 1):
        pose = model.get_transform(f"engine_{number}")
        assert pose[:3, 3] == pytest.approx(engine.position_m)
        assert pose[:3, 0] == pytest.approx(engine.direction, abs=1e-8)
    for number, tank in enumerate(vehicle.tanks, 1):
        assert model.get_transform(f"tank_{number}")[:3, 3] == pytest.approx(tank.position_m)
        sphere = model.link_map[f"tank_{number}"].visuals[0].geometry.sphere
        assert sphere.radius == pytest.approx(tank.radius_m)
    for number, foot in enumerate(vehicle.legs.pads() if vehicle.legs else (), 1):
        for link in ("leg", "pad"):
            assert model.get_transform(f"{link}_{number}")[:3, 3] == pytest.approx(foot, abs=1e-9)


def test_the_hull_of_a_solid_cylinder_is_that_cylinder():
    mass, radius, length = 19_000, 2.0, 6.0
    across = mass * (3 * radius**2 + length**2) / 12
    point = f"mass_kg: {mass}, inertia_kg_m2: [{mass * radius**2 / 2}, {across}, {across}]"
    _, model = load("orel", f"vehicle.mass_properties=[{{{point}}}]")
    visual = model.link_map["hull"].visuals[0]
    cylinder = visual.geometry.cylinder
    assert (cylinder.radius, cylinder.length) == pytest.approx((radius, length))
    assert np.abs(visual.origin[:3, 2]) == pytest.approx([1, 0, 0], abs=1e-9)
