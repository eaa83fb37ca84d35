"""Lifting off, and coming to rest on the legs."""

from pathlib import Path

import pytest

from lander_core.loading import load_scenario
from lander_design.mission import plan
from lander_tools.engines.local import LocalFlight

LAST_SECONDS = Path(__file__).parents[1] / "graph/hop.yaml"
LEGS = "vehicle.legs={radius_m: 4.2, foot_x_m: -3.5, crush_n: 30000, stroke_m: 0.8}"


def fly(source, *changes, seed=1):
    """The result, and the truth and estimate of each cycle."""
    seen = []
    flight = LocalFlight(load_scenario(source, changes), seed)
    result = flight.run([lambda truth, _, estimate, *__: seen.append((truth, estimate))])
    return result, seen


@pytest.mark.parametrize("vehicle", ["small-lander", "four-engine-lander", "pulsed-lander"])
def test_each_lander_hops_200_m_and_comes_to_rest(vehicle):
    result, seen = fly("hop", f"vehicle={vehicle}")
    assert result.outcome == "landed"
    assert result.metrics["distance_m"] < 5
    assert result.metrics["final_tilt_deg"] == pytest.approx(result.metrics["slope_deg"], abs=1)
    assert max(truth.altitude_m for truth, _ in seen) == pytest.approx(20, abs=3)
    assert seen[0][1].altitude_m == seen[-1][1].altitude_m == 0
    assert seen[-1][0].thrust_n < 0.1
    assert [event.source for event in result.events if event.source != "navigation"] == ["guidance"]


@pytest.mark.parametrize(("planned", "reason"), [(True, "cannot lift off"), (False, "too little")])
def test_a_vehicle_that_is_too_heavy_does_not_light_its_engine(planned, reason):
    heavy = ("vehicle=pulsed-lander", "start.propellant_share=1", f"plan.refuse={planned}")
    result, _ = fly("hop", *heavy)
    assert (result.outcome, result.propellant_kg) == ("aborted", 0)
    assert reason in result.reason
    assert "periapsis_m" not in result.metrics


def test_the_plan_of_a_hop_foretells_its_propellant():
    scenario = load_scenario("hop")
    planned_kg = sum(leg.propellant_kg for leg in plan(scenario).legs)
    assert LocalFlight(scenario).run().propellant_kg == pytest.approx(planned_kg, rel=0.03)


def test_a_law_lands_the_pads_as_it_would_the_centre_of_mass():
    bare, legged = fly(LAST_SECONDS)[0], fly(LAST_SECONDS, LEGS)[0]
    assert legged.outcome == "landed"
    assert legged.metrics["contact_s"] == pytest.approx(bare.duration_s, abs=0.3)
    assert legged.duration_s > legged.metrics["contact_s"] + 1


def test_thrust_tails_off_after_contact_and_stays_on_without_the_sensor():
    powered = (LAST_SECONDS, LEGS, "phases.descent.guidance.altitude_m=0")

    def thrusts_after_contact(*changes):
        result, seen = fly(*powered, "max_duration_s=30", *changes)
        after = [t for t, _ in seen if t.stamp_ns > 1e9 * result.metrics["contact_s"]]
        return [truth.thrust_n / (1.62 * truth.mass_kg) for truth in after]

    felt = thrusts_after_contact()
    assert felt[0] > 0.9 > 0.2 > felt[1] > 0.1 > felt[2] > 0
    assert min(thrusts_after_contact("vehicle.legs.contact_sensor=false")[:5]) > 0.5
