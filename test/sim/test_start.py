"""The true vehicle, the start, the site's elevation and passive bodies."""

from pathlib import Path

import numpy as np
import pytest

from lander_core.assembly.flight_software import build_models, flight_software, site_frame
from lander_core.errors import InputError
from lander_core.loading import dump_scenario, load_scenario
from lander_sim.body.start import with_true_vehicle
from lander_tools.engines.local import LocalFlight

BRICK = Path(__file__).parents[2] / "examples/tumbling-brick.yaml"
ORBIT = Path(__file__).with_name("periselene.yaml")


def test_errors_that_are_shares_follow_the_vehicle():
    errors = (
        "errors={dry_mass_scale: 0.01, isp_scale: -0.02, bending_frequency_scale: 0.1,"
        " centre_of_mass_m: [0, 0, 0.1], centre_of_mass_scale: [0, 0.0035, 0]}"
    )
    true = with_true_vehicle(load_scenario(ORBIT, [errors, "vehicle.bending.frequency_hz=2"]))
    vehicle = true.vehicle
    found = (vehicle.dry_mass_kg, vehicle.main_engines[0].isp_s, vehicle.bending.frequency_hz)
    assert found == pytest.approx((7171, 0.98 * 308.8, 2.2))
    assert true.errors.centre_of_mass_m == pytest.approx((0, 0.005, 0.1), abs=2e-4)


def test_flight_software_keeps_the_nominal_vehicle_that_the_truth_departs_from():
    scenario = load_scenario(ORBIT, ["dispersions.errors.dry_mass_scale={choice: [0.01]}"])
    assert LocalFlight(scenario, seed=1).simulator.truth.mass_kg == pytest.approx(15131)
    assert flight_software(scenario, seed=1).onboard.vehicle.mass_kg == 15060


@pytest.mark.parametrize("terrain", ["null", "{plugin: generated, known_only: true, hills_m: 90}"])
def test_the_sites_elevation_is_in_the_truth_and_on_the_map(terrain):
    changes = ["site={latitude_deg: -70, elevation_m: -2640}", f"environment.terrain={terrain}"]
    scenario = load_scenario(ORBIT, changes)
    site = site_frame(scenario).origin_fixed
    true = build_models(scenario, "environment", 0)["terrain"].heights(site[None])
    mapped = np.linalg.norm(flight_software(scenario).onboard.site.position_fixed) - 1737400
    assert (true[0], mapped) == pytest.approx((-2640, -2640))


def test_a_passive_body_ends_exactly_on_time_and_can_be_saved(tmp_path):
    scenario = load_scenario(BRICK, ["max_duration_s=1.03"])
    (tmp_path / "saved.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "saved.yaml") == scenario
    result = LocalFlight(scenario).run()
    assert (result.outcome, result.duration_s) == ("completed", 1.03)


def test_a_fast_spin_keeps_its_angular_momentum(rig):
    plant = rig("start.rate_deg_s=[700, 90, 0]")
    inertia = plant.scenario.vehicle.properties_at(15060)[0]
    before = np.linalg.norm(inertia @ plant.truth.rate_body)
    assert np.linalg.norm(inertia @ plant.fly(50).rate_body) == pytest.approx(before, rel=1e-9)


def test_a_share_of_the_propellant_is_applied_once(tmp_path):
    scenario = load_scenario(ORBIT, ["start.propellant_share=0.5"])
    (tmp_path / "saved.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(tmp_path / "saved.yaml").vehicle.propellant_kg == 3980


@pytest.mark.parametrize(
    ("source", "change", "message"),
    [
        (BRICK, "start.quaternion=[1, 1, 0, 0]", "start.quaternion: expected a length of 1"),
        (BRICK, "start.position_m=null", "start.velocity_m_s: needs position_m"),
        (BRICK, "start.position_m=[6378000, 0, 0]", "start.position_m: .* 137.0 m under"),
        (BRICK, "phases=[{name: up, guidance: {plugin: coast}}]", "control: expected a value"),
        (BRICK, "vehicle.engine={thrust_n: 9, isp_s: 300}", "vehicle.propellant_kg: expected a"),
        (ORBIT, "start.on_legs=true", "start.on_legs: the vehicle has no legs"),
    ],
)
def test_an_impossible_start_is_refused_by_its_key(source, change, message):
    with pytest.raises(InputError, match=message):
        LocalFlight(load_scenario(source, [change]))


def test_a_passive_body_can_be_checked(lander):
    done = lander("check", BRICK, "--json")
    assert (done.returncode, done.json["authority"]) == (0, None)
