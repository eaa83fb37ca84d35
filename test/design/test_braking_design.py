import itertools
import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import solve_ivp

from lander_design.braking import Inputs, design

PUBLISHED_TIMES = {"full_thrust_s": 376.654, "duration_s": 387.944}
GM, RADIUS, G0 = 4.9028e12, 1_737_400.0, 9.80665
# Ending at 2,400 m, ending at 0 m, and the tolerance.
REFERENCE = {
    "thrust_to_weight": (0.365362, 0.36649, 1e-4),
    "c1": (-0.151254, -0.13697, 5e-4),
    "c2_per_s": (-1.84907e-4, -1.312e-4, 2e-6),
    "c4_per_s": (0.00261764, 0.002621, 1e-6),
    "initial_pitch_deg": (171.399, 172.201, 0.03),
    "peak_pitch_rate_deg_s": (1.8697, 1.732, 0.005),
    "fuel_fraction": (0.44742, 0.44881, 1e-4),
    "braking_fuel_fraction": (0.44456, 0.44593, 1e-4),
    "other_fuel_fraction": (0.08216, 0.08202, 1e-4),
    "tank_fraction": (0.06321, 0.06335, 5e-5),
    "engine_fraction": (0.01851, 0.01857, 2e-5),
    "propulsion_fraction": (0.67604, 0.67765, 2e-4),
}


def solved(**inputs):
    answer = design(Inputs(**inputs))
    assert answer.feasible, answer.reason
    return answer.results


@pytest.mark.parametrize(("column", "hover_m"), [(0, 2400), (1, 0)])
def test_reference_table(column, hover_m):
    results = solved(hover_altitude_m=hover_m, **PUBLISHED_TIMES)
    for name, values in REFERENCE.items():
        assert results[name] == pytest.approx(values[column], abs=values[2]), name


def test_reference_path():
    results = solved(**PUBLISHED_TIMES)
    assert results["deorbit_m_s"] == pytest.approx(19.455, abs=1e-3)
    assert results["range_m"] == pytest.approx(334_400, abs=50)
    assert results["max_altitude_m"] == pytest.approx(16_788, abs=1)
    assert results["min_altitude_m"] == pytest.approx(2_343, abs=1)
    assert results["final_pitch_rate_deg_s"] == pytest.approx(1.84, abs=0.005)


def test_optimised_times_beat_the_published_ones():
    total = solved()["propulsion_fraction"]
    assert total == pytest.approx(0.67601, abs=1e-5)
    assert total < solved(**PUBLISHED_TIMES)["propulsion_fraction"]


def test_program_with_a_given_engine_and_rate_limit():
    results = solved(thrust_to_weight=0.3669, max_pitch_rate_deg_s=1.7639)
    assert results["fuel_fraction"] == pytest.approx(0.44740, abs=1e-4)
    assert results["peak_pitch_rate_deg_s"] <= 1.7640


@pytest.mark.parametrize("name", ["full_thrust_s", "duration_s"])
def test_one_given_time_is_kept(name):
    assert solved(**{name: 420})[name] == pytest.approx(420)


@pytest.mark.parametrize(
    ("isp", "periselene", "hover"), list(itertools.product((280, 340), (12e3, 20e3), (1e3, 3e3)))
)
def test_scipy_flies_the_answer_to_an_upright_hover(isp, periselene, hover):
    found = solved(isp_s=isp, periselene_m=periselene, hover_altitude_m=hover)

    def pitch(t):
        return math.atan2(found["c2_per_s"] * t - found["c1"], found["c4_per_s"] * t - 1)

    def rates(t, state, throttle):
        thrust = found["thrust_to_weight"] * throttle
        along = np.array([math.cos(pitch(t)), math.sin(pitch(t))])
        gravity = -GM * state[:2] / np.linalg.norm(state[:2]) ** 3
        return [*state[2:4], *(gravity + along * thrust * G0 / state[4]), -thrust / isp]

    start = RADIUS + periselene
    state = [0, start, math.sqrt(GM * (2 / start - 2 / (start + RADIUS + 100e3))), 0, 1]
    t1, t2 = found["full_thrust_s"], found["duration_s"]
    for span, throttle in (((0, t1), 1.0), ((t1, t2), 0.133)):
        state = solve_ivp(rates, span, state, "DOP853", args=(throttle,), rtol=1e-12).y[:, -1]
    assert np.hypot(*state[:2]) - RADIUS == pytest.approx(hover, abs=0.1)
    assert np.hypot(*state[2:4]) < 0.005
    assert pitch(t2) == pytest.approx(math.atan2(state[1], state[0]), abs=1e-5)
    assert 1 - state[4] == pytest.approx(found["fuel_fraction"], abs=1e-9)


@pytest.mark.parametrize(
    ("free_attitude", "full_first", "fuel", "duration"),
    [
        (False, True, 0.44451, 393),
        (False, False, 0.44435, None),
        (True, True, 0.43983, 370),
        (True, False, 0.43966, None),
    ],
)
def test_free_optimum(free_attitude, full_first, fuel, duration):
    pytest.importorskip("casadi")
    results = solved(
        method="free",
        thrust_to_weight=0.3669,
        free_attitude=free_attitude,
        start_at_full_thrust=full_first,
    )
    assert results["fuel_fraction"] == pytest.approx(fuel, abs=2e-5)
    assert results["fuel_fraction"] < results["parametric_fuel_fraction"]
    if duration:
        assert results["duration_s"] == pytest.approx(duration, abs=1)


@pytest.mark.parametrize(("free_attitude", "total"), [(False, 0.6726), (True, 0.6674)])
def test_free_optimum_sizes_the_engine(free_attitude, total):
    pytest.importorskip("casadi")
    results = solved(method="free", free_attitude=free_attitude)
    assert results["propulsion_fraction"] == pytest.approx(total, abs=2e-4)


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"hover_altitude_m": 16_000}, "not below periselene"),
        ({"hover_altitude_m": 10}, "below the surface"),
        ({"isp_s": 100}, "times the whole vehicle"),
        ({"thrust_to_weight": 0.05}, "leave out thrust_to_weight"),
        ({"max_pitch_rate_deg_s": 1, **PUBLISHED_TIMES}, "needs 1.87"),
    ],
)
def test_says_why_there_is_no_design(inputs, words):
    assert words in design(Inputs(**inputs)).reason


@pytest.mark.parametrize(
    "inputs",
    [
        {"full_thrust_s": 400, "duration_s": 300},
        {"thrust_to_weight": 0.4, **PUBLISHED_TIMES},
        {"periselene_m": 200_000},
    ],
)
def test_contradictory_inputs_are_refused(inputs):
    with pytest.raises(ValidationError, match="expected"):
        Inputs(**inputs)
