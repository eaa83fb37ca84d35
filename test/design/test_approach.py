"""The terminal law against its reference table, and each of its edge cases."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from transforms3d.quaternions import qconjugate, qmult, rotate_vector

from lander_design.approach import Inputs, design
from lander_design.landing import terminal

VERTICAL = {"position_m": (0, 0, 3000), "velocity_m_s": (0, 0, -20), "min_thrust_n": 0}
TABLE = {
    "time_to_go_s": (205.572, 202.170, 0.01),
    "acceleration_m_s2": (5.1635, 5.2406, 0.001),
    "yaw_deg": (-45, -45, 1e-9),
    "pitch_deg": (15.633, 15.849, 0.01),
    "pitch_rate_deg_s": (0.0512, 0.0495, 0.0005),
    "duration_s": (196.94, 202.20, 0.3),
    "final_mass_kg": (641.8, 641.2, 0.3),
    "least_thrust_n": (3820, 3366, 10),
    "greatest_thrust_n": (4647, 4717, 10),
    "miss_m": (0.71, 0, 0.005),
    "velocity_error_m_s": (0.04, 0, 0.005),
}


def results(**inputs):
    return design(Inputs(**inputs)).results


def solved(d, v, v_target=(0.0, 0.0, 0.0), cubic=True, plan=None):
    plan = terminal.new_plan() if plan is None else plan
    return plan if terminal.solve(plan, d, v, v_target, 1.62, cubic) else None


@pytest.mark.parametrize(("column", "mode"), [(0, "quadratic"), (1, "cubic")])
def test_reference_table(column, mode):
    found = results(mode=mode)
    for name, row in TABLE.items():
        assert found[name] == pytest.approx(row[column], abs=row[2]), name


def test_reference_coefficients_and_the_false_root():
    a = terminal.coefficients((-7e4, 7e4, -8e3), (-700.0, 700.0, -50.0), (0.0, 0.0, 0.0), 1.62)
    assert a == pytest.approx((-162, -2_895_660, 7.872e8, -3.9456e10))
    false_root, true_root = sorted(np.roots(a[1:]))
    assert false_root == pytest.approx(66.283, abs=1e-3)
    assert terminal.falling_root(0.0, *a[1:]) == pytest.approx(true_root)


@pytest.mark.parametrize(("freeze_s", "miss_m"), [(2, 0.01), (10, 5.2), (20, 29)])
def test_the_miss_grows_with_the_freeze_time(freeze_s, miss_m):
    assert results(freeze_s=freeze_s)["miss_m"] == pytest.approx(miss_m, rel=0.03, abs=0.005)


@pytest.mark.parametrize("azimuth_deg", [0, 80, 135, 180, 260])
def test_azimuth_makes_no_difference(azimuth_deg):
    axis = np.array([math.cos(math.radians(azimuth_deg)), math.sin(math.radians(azimuth_deg))])
    found = results(
        position_m=(*(axis * 7e4 * 2**0.5), 1e4),
        velocity_m_s=(*(-axis * 700 * 2**0.5), -50),
        step_s=1,
    )
    reference = results(step_s=1)
    for name in ("miss_m", "duration_s", "pitch_deg"):
        assert found[name] == pytest.approx(reference[name], abs=1e-6)


def test_the_last_step_is_shortened():
    assert results(mode="cubic", step_s=1)["velocity_error_m_s"] < 0.01  # not the 5 m/s of a step


def test_too_little_throttle_down_is_a_warning():
    answer = design(Inputs(step_s=1))
    assert answer.feasible
    assert answer.results["predicted_final_thrust_n"] == pytest.approx(3310, abs=1)
    assert "3,310 N" in answer.warnings[0]
    assert "would end" in design(Inputs(isp_s=381, step_s=1)).warnings[0]
    assert not design(Inputs(isp_s=383, step_s=1)).warnings


def test_constant_acceleration_fits_the_throttle_range_up_to_988_m_s():
    assert terminal.final_thrust(5.0, 988 / 5, 4800 / 5, 319 * 9.80665) == pytest.approx(
        3500, abs=1
    )


def test_too_much_thrust_is_infeasible():
    answer = design(Inputs(mass_kg=1000))
    assert not answer.feasible
    assert "5,163 N" in answer.reason


def test_a_limited_cubic_saturates_and_misses():
    answer = design(Inputs(mode="cubic", limit_thrust=True))
    assert answer.results["miss_m"] == pytest.approx(262, abs=1)
    assert "outside the engine's range" in answer.warnings[-1]


@pytest.mark.parametrize("mode", ["quadratic", "cubic"])
def test_flying_away_has_no_solution(mode):
    answer = design(Inputs(velocity_m_s=(700, -700, -50), mode=mode))
    assert not answer.feasible
    assert "No time to go" in answer.reason


@pytest.mark.parametrize(
    "coefficients",
    [(0.0, -1.0, 1.0, -1.0), (0.0, -1.0, -3.0, -1.0), (0.0, 0.0, 1.0, -1.0), (0.0, 1.0, 1.0, -1.0)],
    ids=["negative discriminant", "negative time", "a2 zero", "a2 positive"],
)
def test_quadratics_without_a_root(coefficients):
    assert math.isnan(terminal.falling_root(*coefficients))


def test_the_modes_coincide_without_vertical_speed():
    level = {"velocity_m_s": (-700, 700, 0), "step_s": 10, "max_thrust_n": 4000}
    assert results(**level, mode="cubic") == results(**level, mode="quadratic")


def test_at_the_target_it_finishes_only_if_the_velocity_matches():
    there = {"position_m": (0, 0, 2000), "mode": "cubic"}
    found = results(**there, velocity_m_s=(0, 0, 0))
    assert (found["time_to_go_s"], found["duration_s"], found["miss_m"]) == (0, 0, 0)
    assert not design(Inputs(**there, velocity_m_s=(0, 0, -1))).feasible


def test_a_vertical_descent_needs_the_cubic():
    assert "mode: cubic" in design(Inputs(**VERTICAL)).reason
    found = results(**VERTICAL, mode="cubic")
    assert (found["time_to_go_s"], found["acceleration_m_s2"]) == pytest.approx((100, 1.82))
    assert found["miss_m"] < 1e-6


def test_vertical_thrust_holds_yaw_and_zeroes_the_rates():
    plan = solved((-7e4, 6e4, -8e3), (-700.0, 700.0, -50.0))
    yaw = plan.yaw
    assert 0 not in (yaw, plan.yaw_rate, plan.pitch_rate)
    solved((0.0, 0.0, -1000.0), (0.0, 0.0, -20.0), plan=plan)
    assert (plan.yaw, plan.pitch, plan.yaw_rate, plan.pitch_rate) == (yaw, math.pi / 2, 0, 0)


def test_without_a_root_the_plan_is_held():
    plan = solved((-7e4, 6e4, -8e3), (-700.0, 700.0, -50.0))
    before = plan.copy()
    assert solved((7e4, 0.0, 0.0), (-700.0, 0.0, -1.0), plan=plan) is None
    terminal.hold(plan, 2.0)
    assert plan.acceleration == before.acceleration
    assert plan.time_to_go == before.time_to_go - 2
    assert plan.pitch == before.pitch + 2 * before.pitch_rate


def from_orbit(**inputs):
    angle, radius = 280e3 / 1737.4e3, 1737.4e3 + 15e3
    return results(
        position_m=(-radius * math.sin(angle), 0, radius * math.cos(angle) - 1737.4e3),
        velocity_m_s=(1692 * math.cos(angle), 0, 1692 * math.sin(angle)),
        moon="round",
        max_thrust_n=6000,
        **inputs,
    )


def test_braking_from_orbit_with_and_without_the_curvature_correction():
    plain = from_orbit()
    assert plain["duration_s"] == pytest.approx(334, abs=1)
    assert 319 * 9.80665 * math.log(900 / plain["final_mass_kg"]) == pytest.approx(1758, abs=2)
    assert plain["miss_m"] == pytest.approx(2.4, abs=0.2)
    assert from_orbit(curvature_correction=True)["miss_m"] == pytest.approx(0.77, abs=0.1)
    assert from_orbit(curvature_correction=True, mode="cubic")["miss_m"] < 0.001


def triples(limit):
    return st.tuples(*[st.integers(-limit, limit).map(float)] * 3)


@given(triples(100_000), triples(1000), triples(50))
def test_the_root_is_numpys_and_the_plan_starts_on_the_linear_solution(d, v, v_target):
    assume(any(d))
    cubic = np.polynomial.Polynomial(terminal.coefficients(d, v, v_target, 1.62)[::-1]).trim()
    roots = [r.real for r in cubic.roots() if r.imag == 0 and r.real > 0]
    assume(all(abs(cubic.deriv()(r)) * r > 1e-4 * np.dot(d, d) for r in roots))  # no double root
    falling = [r for r in roots if cubic.deriv()(r) < 0]
    plan = solved(d, v, v_target)
    assert (plan is not None) == bool(falling)
    if plan is None:
        return
    time = plan.time_to_go
    assert time == pytest.approx(falling[0], rel=1e-6)
    # The linear acceleration a + j t that meets both end conditions.
    matrix = [[time, time**2 / 2], [time**2 / 2, time**3 / 6]]
    a, j = np.linalg.solve(matrix, [np.subtract(v_target, v), d - np.multiply(v, time)])
    a[2] += 1.62
    assume(np.hypot(a[0], a[1]) > 1e-3 * np.linalg.norm(a))
    q = terminal.attitude(plan, 0.0)
    np.testing.assert_allclose(rotate_vector([1, 0, 0], q), a / np.linalg.norm(a), atol=1e-6)
    rate = np.array(terminal.body_rate(plan))
    turning = rotate_vector(np.cross(rate, [1, 0, 0]), q)
    expected = np.cross(np.cross(a, j), a) / np.linalg.norm(a) ** 3
    np.testing.assert_allclose(turning, expected, atol=1e-9 + 1e-5 * np.linalg.norm(expected))
    step = 1e-5 / (np.linalg.norm(rate) + 1e-3)
    change = qmult(qconjugate(q), terminal.attitude(plan, step))
    np.testing.assert_allclose(2 * change[1:] / step, rate, atol=1e-9 + 1e-4 * np.linalg.norm(rate))
