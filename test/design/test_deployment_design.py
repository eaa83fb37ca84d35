"""The deployment planner, against its reference table and an exhaustive search."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from lander_core.assembly.registry import built_in
from lander_design.deployment import Inputs, design
from lander_design.deployment.schedule import schedule
from lander_design.deployment.search import Plan

GM, R0 = 3.986004418e14, 6_861_000.0


@pytest.mark.parametrize(
    ("satellites", "mass", "asked", "direction", "revolutions", "propellant", "hours"),
    [
        (2, 1000, "best", "outer", [5], 881.45, 12.40),
        (2, 1000, "inner", "inner", [16], 508.85, 28.11),
        (4, 500, "outer", "outer", [9, 8, 7], 878.65, 43.64),
        (4, 500, "best", "inner", [9, 8, 8], 889.11, 42.86),
        (6, 300, "best", "outer", [10, 9, 9, 9, 8], 899.59, 77.77),
        (6, 300, "inner", "inner", [10, 10, 9, 9, 9], 895.46, 78.29),
        (60, 50, "best", "outer", 488, 898.94, 800.98),
    ],
)
def test_the_reference_table(satellites, mass, asked, direction, revolutions, propellant, hours):
    found = design(Inputs(satellites=satellites, satellite_mass_kg=mass, direction=asked)).results
    assert found["direction"] == direction
    assert revolutions in (found["revolutions"], sum(found["revolutions"]))
    assert found["propellant_kg"] == pytest.approx(propellant, abs=0.05)
    assert found["duration_s"] / 3600 == pytest.approx(hours, abs=0.01)


def every_plan(inputs):
    """(duration, propellant) of all plans within the radius limits, by vis-viva alone."""

    def speed(opposite):
        return math.sqrt(GM * (2 / R0 - 2 / (R0 + opposite)))

    def after(mass, opposite):
        return mass * math.exp(-abs(speed(opposite) - speed(R0)) / (inputs.isp_s * 9.80665))

    count, period = inputs.satellites, 2 * math.pi * math.sqrt(R0**3 / GM)
    fixed = math.pi * math.sqrt(((R0 + 6_571_000) / 2) ** 3 / GM) + 1800 * count + 7200
    caps = range(1, inputs.max_revolutions + 1)
    for sign, legs in itertools.product((1, -1), itertools.product(caps, repeat=count - 1)):
        periods = [period * (1 + sign / (n * count)) for n in legs]
        apsides = [2 * (GM * (p / (2 * math.pi)) ** 2) ** (1 / 3) - R0 for p in periods]
        if all(inputs.min_radius_m <= r <= (inputs.max_radius_m or math.inf) for r in apsides):
            mass = after(inputs.mass_kg, 6_571_000) - inputs.satellite_mass_kg
            for opposite in apsides:
                mass = after(after(mass, opposite), opposite) - inputs.satellite_mass_kg
            used = inputs.mass_kg - count * inputs.satellite_mass_kg - after(mass, 6_421_000)
            yield fixed + np.dot(legs, periods), used


@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.builds(
        Inputs,
        satellites=st.integers(1, 5),
        satellite_mass_kg=st.floats(10, 700),
        propellant_kg=st.floats(400, 4000),
        reserve_kg=st.floats(0, 200),
        isp_s=st.floats(280, 450),
        max_revolutions=st.integers(3, 7),
        min_radius_m=st.floats(6_372_000, 6_600_000),
        max_radius_m=st.none() | st.floats(7_200_000, 9_000_000),
    )
)
def test_the_plan_is_the_best_that_exhaustive_search_finds(inputs):
    usable = inputs.propellant_kg - inputs.reserve_kg
    feasible = [plan for plan in every_plan(inputs) if plan[1] <= usable]
    result = design(inputs)
    event("feasible" if feasible else "infeasible")
    assert result.feasible == bool(feasible)
    if feasible:
        shortest = min(feasible)[0]
        least = min(used for duration, used in feasible if duration < shortest + 1e-3)
        assert result.results["duration_s"] == pytest.approx(shortest, abs=1e-3)
        assert result.results["propellant_kg"] == pytest.approx(least, abs=1e-6)


def test_the_curve_holds_exactly_the_plans_that_no_other_beats():
    inputs, front = Inputs(satellites=3, max_revolutions=14), []
    for duration, used in sorted((round(d, 3), p) for d, p in every_plan(inputs)):
        if not front or used < front[-1][1]:
            front.append((duration / 3600, used))
    curve = design(inputs).history
    np.testing.assert_allclose(np.c_[curve["duration_h"], curve["propellant_kg"]], front, 1e-7)


def test_one_satellite_needs_no_leg():
    found = design(Inputs(satellites=1)).results
    assert found["revolutions"] == []
    assert found["duration_s"] / 3600 == pytest.approx(1.2608 + 2, abs=1e-4)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"propellant_kg": 200}, "Insertion and disposal alone"),
        ({"reserve_kg": 700}, "outside the reserve"),
        ({"min_radius_m": 6_860_000, "max_radius_m": 6_862_000}, "radius limits"),
        ({"direction": "inner", "max_revolutions": 7}, "radius limits"),
        ({"max_revolutions": 5}, "max_revolutions is too small"),
    ],
)
def test_each_cause_of_infeasibility_has_its_message(inputs, cause):
    assert cause in design(Inputs(**inputs)).reason


@pytest.mark.parametrize(
    ("inputs", "warning"),
    [
        ({"max_revolutions": 9}, "only under that cap"),
        ({"satellites": 6, "satellite_mass_kg": 300}, "set reserve_kg"),
        ({"satellites": 60, "satellite_mass_kg": 50, "reserve_kg": 40}, "keep no station"),
        ({"release_s": 60}, "no flight plan"),
        ({"thrust_n": 100}, "no flight plan"),
    ],
)
def test_warnings(inputs, warning):
    result = design(Inputs(**inputs))
    assert [warning in text for text in result.warnings] == [True]
    assert bool(result.files) == (warning != "no flight plan")


@pytest.mark.parametrize(
    "bad",
    [
        {"satellites": 0},
        {"satellites": 2.5},
        {"satellites": 8},
        {"reserve_kg": 900},
        {"min_radius_m": 6_000_000},
        {"max_radius_m": 6_600_000},
        {"parking_perigee_m": 600_000},
        {"satellites": 1000, "satellite_mass_kg": 1, "max_revolutions": 1000},
    ],
)
def test_impossible_inputs_are_refused(bad):
    with pytest.raises(ValidationError):
        Inputs(**bad)


def test_the_correction_gains_match_their_reference_values_and_finite_differences():
    inputs = Inputs(satellites=2, satellite_mass_kg=1000)
    burn = schedule(inputs, Plan("outer", (5,), 0.0, 0.0)).events[3]
    gains = burn.correction
    assert (burn.name, gains.apsis) == ("return-1", "perigee")
    assert burn.impulse_m_s == pytest.approx(-231.118, rel=1e-3)
    assert gains.period_gain_m_s2 == pytest.approx(-0.37196, rel=1e-3)
    assert gains.radius_gain_per_s * 1e3 == pytest.approx(-0.032694, rel=1e-3)

    def exact(period_error, radius_error):
        axis = (GM * ((gains.period_s + period_error) / (2 * math.pi)) ** 2) ** (1 / 3)
        r = R0 + radius_error
        return math.sqrt(GM * (2 / r - 1 / R0)) - math.sqrt(GM * (2 / r - 1 / axis))

    assert gains.period_gain_m_s2 == pytest.approx((exact(1, 0) - exact(-1, 0)) / 2, rel=1e-5)
    assert gains.radius_gain_per_s == pytest.approx((exact(0, 50) - exact(0, -50)) / 100, rel=1e-5)
    residual = exact(10, 0) - burn.impulse_m_s - 10 * gains.period_gain_m_s2
    assert abs(residual) == pytest.approx(0.006, abs=0.001)


def test_oblateness_can_push_a_plan_over_the_load_and_the_next_one_is_taken():
    tight = {"satellites": 2, "satellite_mass_kg": 1000, "reserve_kg": 18}
    assert design(Inputs(**tight)).results["revolutions"] == [5]
    oblate = design(Inputs(gravity="j2", **tight)).results
    assert oblate["revolutions"] == [6]
    assert oblate["margin_kg"] >= 18


def test_the_built_in_scenario_is_what_the_planner_writes():
    written = design(Inputs())
    assert written.warnings == []
    assert (
        written.files["flight-plan.yaml"] == built_in("scenarios")["volga-deployment"].read_text()
    )
