import numpy as np
import pytest

from lander_core.assembly.dispersion import draw
from lander_core.assembly.flight_software import flight_software
from lander_core.errors import InputError
from lander_core.loading import load_scenario


def scenario(*overrides):
    return load_scenario("powered-descent", overrides)


def test_without_a_seed_everything_is_nominal():
    drawn = draw(scenario("faults=[{at_s: 1, manifold: 1, mode: lost, probability: 0.99}]"), None)
    assert (drawn.values, drawn.scenario.faults) == ({}, ())
    assert not np.any(np.hstack(list(dict(drawn.scenario.errors).values())))


def test_draws_follow_their_distributions():
    case = scenario(
        "dispersions.vehicle.engine.isp_s={uniform: {low: 300, high: 310}}",
        "faults=[{at_s: 1, thruster: 1, mode: stuck_on, probability: 0.25}]",
        "dispersions.faults.0.thruster={choice: [3, 7]}",
    )
    draws = [draw(case, seed).scenario for seed in range(400)]
    positions = np.array([one.errors.position_m for one in draws])
    np.testing.assert_allclose(np.cov(positions.T), 100**2 * np.eye(3), atol=2000)
    isp = [one.vehicle.engine.isp_s for one in draws]
    assert 300 <= min(isp) < 300.2
    assert 309.8 < max(isp) <= 310
    failed = [fault.thruster for one in draws for fault in one.faults]
    assert set(failed) == {3, 7}
    assert 75 < len(failed) < 125


def test_adding_a_dispersion_changes_no_other_draw():
    fewer = draw(scenario(), 5).values
    more = draw(scenario("dispersions.vehicle.dry_mass_kg.normal.sigma=9"), 5).values
    assert more.items() > fewer.items()


def test_flight_software_gets_its_own_settings_but_no_truth():
    case = scenario(
        "dispersions.vehicle.dry_mass_kg={choice: [7000]}",
        "dispersions.navigation.gate_sigma={choice: [9]}",
    )
    software = flight_software(case, 1)
    assert software.navigation.params.gate_sigma == 9
    assert software.onboard.vehicle.dry_mass_kg == 7100
    nominal = flight_software(case).onboard.start
    np.testing.assert_array_equal(
        software.onboard.start.position_inertial, nominal.position_inertial
    )
    assert draw(case, 1).scenario.vehicle.dry_mass_kg == 7000


def test_an_impossible_draw_names_its_seed_and_key():
    with pytest.raises(InputError, match=r"seed 3 drew an impossible vehicle.dry_mass_kg"):
        draw(scenario("dispersions.vehicle.dry_mass_kg={choice: [-1]}"), 3)
