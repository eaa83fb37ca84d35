"""The three burn propagators, against published values and an inertial Cartesian integration."""

import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import quad, solve_ivp

from lander_design.burn import Inputs, design, model_of, start_of
from lander_design.burn.basic import climb_integral
from lander_design.burn.midpoint import arc_velocity, midpoint
from lander_design.burn.model import Controls

# Final km/s, degrees and km: published numerical, recomputed reference, published analytic.
CASES = [
    ({}, (8.411, -8.02, 87.46), (8.4112, -8.0295, 87.4586), (8.396, -8.22, 87.36)),
    (
        {"path_angle_deg": -5},
        (8.413, -9.02, 85.36),
        (8.4136, -9.0284, 85.3541),
        (8.396, -9.22, 85.24),
    ),
    (
        {"altitude_m": 80e3},
        (8.408, -7.99, 67.48),
        (8.4081, -7.9999, 67.4799),
        (8.392, -8.17, 67.39),
    ),
    (
        {"final_mass_kg": 130},
        (8.015, -5.46, 96.09),
        (8.0152, -5.4682, 96.0935),
        (8.010, -5.52, 96.10),
    ),
    (
        {"alpha_deg": -90, "beta_deg": 0},
        (7.820, -12.6, 83.66),
        (7.8197, -12.6365, 83.6597),
        (7.800, -12.7, 83.67),
    ),
    (
        {"alpha_deg": 0, "beta_deg": 90},
        (7.810, -3.88, 91.95),
        (7.8097, -3.8827, 91.9528),
        (7.800, -3.99, 91.83),
    ),
]
RECOMPUTED = (0.0001, 0.001, 0.001)


def final(**inputs):
    results = design(Inputs(**inputs)).results
    return np.array(
        [results["speed_m_s"] / 1e3, results["path_angle_deg"], results["altitude_m"] / 1e3]
    )


def assert_within(found, expected, tolerances):
    np.testing.assert_array_less(np.abs(found - np.array(expected)), tolerances)


@pytest.mark.parametrize("method", ["numerical", "midpoint"])
@pytest.mark.parametrize(("case", "published", "recomputed", "_"), CASES)
def test_the_accurate_methods_give_the_reference_values(method, case, published, recomputed, _):
    found = final(method=method, **case)
    assert_within(found, recomputed, RECOMPUTED)
    assert_within(found, published, (0.001, 0.1 if published[1] == -12.6 else 0.015, 0.01))


@pytest.mark.parametrize(("case", "_", "__", "published"), CASES)
def test_the_basic_method_gives_the_published_analytic_values(case, _, __, published):
    angle = 0.1 if published[1] == -12.7 else 0.025
    assert_within(final(method="basic", **case), published, (0.002, angle, 0.2))


def test_the_basic_method_and_the_shorter_burn_give_their_recomputed_values():
    assert_within(final(method="basic"), (8.3965, -8.2221, 87.2673), RECOMPUTED)
    assert_within(final(final_mass_kg=105), (8.3375, -7.5646, 89.1625), RECOMPUTED)


@pytest.mark.parametrize(
    "case",
    [
        {"ballistic_coefficient_kg_m2": 500},
        {"ballistic_coefficient_kg_m2": 2000},
        {"bank_deg": 30},
        {"bank_deg": 60},
    ],
)
def test_the_air_hardly_matters_at_100_km(case):
    assert_within(final(method="numerical", **case), CASES[0][1], (0.001, 0.015, 0.01))


def test_gravity_corrections_cut_the_angle_error_and_converge_at_first_order():
    def error(**inputs):
        return abs(final(method="basic", **inputs) - final(method="numerical"))[1]

    assert error() == pytest.approx(0.19, abs=0.005)
    corrected = [error(gravity_corrections=True, mass_step_kg=step) for step in (5, 2.5, 1.25)]
    assert corrected[0] == pytest.approx(0.008, abs=0.0005)
    assert np.divide(corrected[:-1], corrected[1:]) == pytest.approx(2, rel=0.1)


def test_the_midpoint_method_converges_at_second_order():
    references = [final(method="numerical", **case) for case, *_ in CASES]
    worst = [
        np.abs([final(mass_step_kg=step, **case) for case, *_ in CASES] - np.array(references))
        .max(axis=0)
        * (1e3, 1, 1e3)
        for step in (10, 5, 2.5)
    ]  # fmt: skip
    expected = [(0.049, 4.2e-4, 0.89), (0.012, 1.1e-4, 0.22), (0.0031, 2.7e-5, 0.056)]
    np.testing.assert_allclose(worst, expected, rtol=0.05)
    np.testing.assert_allclose(np.log2(np.divide(worst[:-1], worst[1:])), 2, atol=0.05)


@pytest.mark.parametrize("alpha_deg", [90, 90 - 1e-7, 90 + 1e-7])
def test_thrust_at_right_angles_in_free_space_turns_the_velocity_and_keeps_the_speed(alpha_deg):
    free_space = {"gm_m3_s2": 1e-9, "radius_m": 1e15, "rotation_rad_s": 0, "beta_deg": 0}
    turn = math.degrees(2943 / 7800 * math.log(1.5))
    for method in ("midpoint", "basic", "numerical"):
        found = final(method=method, alpha_deg=alpha_deg, surface_density_kg_m3=0, **free_space)
        assert found[:2] == pytest.approx((7.8, -4 + turn), abs=1e-7)


@pytest.mark.parametrize("a1", [-2000.0, -157.0, -155.0, -1e-9, 0.0, 155.0, 157.0, 900.0])
def test_the_climb_integral_holds_on_both_sides_of_the_switch_to_quadrature(a1):
    start, a = start_of(Inputs()), (a1, 1400.0, 0.0)
    expected = quad(lambda mass: math.prod(arc_velocity(start, a, mass)[:2]), 150, 120)[0]
    assert climb_integral(start, a, 120.0) == pytest.approx(expected, rel=1e-9)


def cartesian_final(inputs):
    """Newton's law in inertial axes, which shares no equation with the propagators."""
    spin = np.array([0, 0, inputs.rotation_rad_s])
    latitude, heading, climb = np.radians(
        [inputs.latitude_deg, inputs.heading_deg, inputs.path_angle_deg]
    )
    up, east = np.array([np.cos(latitude), 0, np.sin(latitude)]), np.array([0, 1, 0])
    level = np.cos(heading) * np.cross(up, east) + np.sin(heading) * east
    r = up * (inputs.radius_m + inputs.altitude_m)
    v = inputs.speed_m_s * (np.cos(climb) * level + np.sin(climb) * up) + np.cross(spin, r)

    def slope(mass, state, alpha, beta, bank):
        r, v = state[:3], state[3:]
        air, radius = v - np.cross(spin, r), np.linalg.norm(r)
        forward, left = air / np.linalg.norm(air), np.cross(r, air)
        left /= np.linalg.norm(left)
        above = np.cross(forward, left)
        aim = np.cos(beta) * (np.cos(alpha) * forward + np.sin(alpha) * above) + np.sin(beta) * left
        drag = 1.35 * np.exp((inputs.radius_m - radius) / 6000) * (air @ air) / 2000
        lift = 1.5 * drag * (np.cos(bank) * above + np.sin(bank) * left)
        a = 9810 / mass * aim - drag * forward + lift - inputs.gm_m3_s2 * r / radius**3
        return np.r_[v, a] * -2943 / 9810

    state = np.r_[r, v]
    for masses, angles in [
        ((150, 132), (-45, -45, 20)),
        ((132, 111), (30, -45, 20)),
        ((111, 100), (30, 60, -70)),
    ]:
        options = {"args": tuple(np.radians(angles)), "rtol": 1e-11, "method": "DOP853"}
        state = solve_ivp(slope, masses, state, **options).y[:, -1]
    r, air = state[:3], state[3:] - np.cross(spin, state[:3])
    speed, radius = np.linalg.norm(air), np.linalg.norm(r)
    climb = math.degrees(math.asin(r @ air / (speed * radius)))
    return speed / 1e3, climb, (radius - inputs.radius_m) / 1e3


@pytest.mark.parametrize(("method", "tolerance"), [("numerical", 1e-8), ("midpoint", 1e-4)])
def test_switched_controls_in_dense_air_off_the_equator_obey_newton(method, tolerance):
    inputs = {
        "altitude_m": 60e3,
        "latitude_deg": 50,
        "heading_deg": 35,
        "bank_deg": 20,
        "mass_step_kg": 0.5,
        "switches": [
            {"mass_kg": 132, "alpha_deg": 30},
            {"mass_kg": 111, "beta_deg": 60, "bank_deg": -70},
        ],
    }
    assert_within(final(method=method, **inputs), cartesian_final(Inputs(**inputs)), tolerance)


def test_steps_are_equal_and_end_at_the_switch_and_the_final_mass():
    inputs = Inputs(final_mass_kg=131, switches=[{"mass_kg": 143, "alpha_deg": 0}])
    assert design(inputs).history["mass_kg"].tolist() == [150, 146.5, 143, 139, 135, 131]


def test_the_compiled_loop_equals_the_command():
    inputs, controls = Inputs(), Controls(-math.pi / 4, -math.pi / 4, 0.0)
    end = midpoint(model_of(inputs), controls, start_of(inputs), 100.0, 10)
    assert end.altitude == pytest.approx(design(inputs).results["altitude_m"], abs=1e-6)


def test_a_burn_of_no_length_ends_where_it_starts():
    assert final(final_mass_kg=150) == pytest.approx((7.8, -4, 100))


@pytest.mark.parametrize("method", ["midpoint", "basic", "numerical"])
@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ({"altitude_m": 3000, "surface_density_kg_m3": 0}, "surface"),
        ({"path_angle_deg": 85, "alpha_deg": 90, "beta_deg": 0}, "vertical"),
        ({"latitude_deg": 88.5, "heading_deg": 0, "beta_deg": 0}, "pole"),
        (
            {"speed_m_s": 300, "alpha_deg": 180, "beta_deg": 0, "path_angle_deg": 0}
            | {"gm_m3_s2": 1e-9, "rotation_rad_s": 0, "surface_density_kg_m3": 0},
            "speed falls to zero",
        ),
    ],
)
def test_a_burn_stops_where_the_equations_do(method, case, cause):
    result = design(Inputs(method=method, **case))
    assert cause in result.reason
    assert all(np.isfinite(column).all() for column in result.history.values())


def test_coarse_steps_draw_a_warning():
    assert not design(Inputs()).warnings
    assert "mass_step_kg" in design(Inputs(mass_step_kg=50)).warnings[0]


@pytest.mark.parametrize(
    "bad",
    [
        {"thrust_n": 0},
        {"exhaust_speed_m_s": -1},
        {"ballistic_coefficient_kg_m2": 0},
        {"mass_step_kg": 0},
        {"mass_step_kg": 1e-9},
        {"final_mass_kg": 0},
        {"final_mass_kg": 151},
        {"path_angle_deg": 90},
        {"switches": [{"mass_kg": 120}, {"mass_kg": 130}]},
    ],
)
def test_impossible_inputs_are_refused(bad):
    with pytest.raises(ValidationError):
        Inputs(**bad)
