import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lander_design.divert import Inputs, design

# Distance: fuel, T, ta, tb, kp, tp, and the free optimum's fuel and T.
REFERENCE = {
    0: (0.04718, 90.33, None, None, None, 19.95, 0.04663, 86.2),
    400: (0.04718, 89.76, 7.79, 84.39, 1, 20.12, 0.04645, 85.6),
    800: (0.04728, 87.61, 11.71, 79.69, 1, 20.82, 0.04671, 84.9),
    1600: (0.05317, 94.04, 13.42, 83.98, 0.9728, 21.41, 0.05226, 89.4),
    2500: (0.06074, 105.10, 13.42, 93.99, 0.9192, 21.89, 0.05964, 99.1),
}
TOLERANCES = {
    "fuel_fraction": 1e-4,
    "duration_s": 0.1,
    "lowest_pitch_at_s": 0.1,
    "highest_pitch_at_s": 0.1,
    "throttle_threshold": 0.002,
    "final_burn_s": 0.1,
}


def solved(**inputs):
    answer = design(Inputs(**inputs))
    assert answer.feasible, answer.reason
    return answer.results


@pytest.mark.parametrize("distance", REFERENCE)
def test_five_arcs_match_the_reference(distance):
    results = solved(distance_m=distance)
    for (name, tolerance), value in zip(TOLERANCES.items(), REFERENCE[distance], strict=False):
        if value is not None:
            assert results[name] == pytest.approx(value, abs=tolerance), name


@pytest.mark.parametrize("distance", REFERENCE)
def test_free_optimum_matches_the_reference(distance):
    pytest.importorskip("casadi")
    results = solved(distance_m=distance, method="free")
    assert results["fuel_fraction"] == pytest.approx(REFERENCE[distance][6], abs=1e-4)
    assert results["duration_s"] == pytest.approx(REFERENCE[distance][7], abs=1)


@pytest.mark.parametrize(
    ("distance", "drop", "isp"),
    [(1, 2300, 308.8), (300, 900, 280), (5000, 900, 340), (5000, 2900, 280), (20_000, 2300, 308.8)],
)
def test_scipy_flies_the_answer_to_the_lower_hover(distance, drop, isp):
    """The pitch and throttle laws are written out again here, in their published form."""
    found = solved(distance_m=distance, drop_m=drop, isp_s=isp)
    _, end, ta, tb, kp, tp = (found[name] for name in TOLERANCES)
    a, b = ta**2 / 4, (end - tb) ** 2 / 4
    delta = (tb - ta - math.sqrt((tb - ta) ** 2 - 4 * (a + b))) / 2

    def pitch(t):
        if t < ta / 2:
            return 90 - t**2 / 2
        if t < ta + delta:
            return 90 - a + (t - ta) ** 2 / 2
        if t < tb - delta:
            return 90 - a + delta**2 / 2 + delta * (t - ta - delta)
        return 90 + b - (t - tb) ** 2 / 2 if t < (tb + end) / 2 else 90 + (end - t) ** 2 / 2

    def rates(t, state):
        thrust = 0.683 * (0.6 if pitch(t) < 90 - kp * a or t > end - tp else 0.133)
        push, angle = thrust * 9.80665 / state[4], math.radians(pitch(t))
        return [*state[2:4], push * math.cos(angle), push * math.sin(angle) - 1.62, -thrust / isp]

    state = solve_ivp(rates, (0, end), [0, 0, 0, 0, 1], max_step=0.5, rtol=1e-10, atol=1e-10).y
    assert state[:2, -1] == pytest.approx([distance, -drop], abs=0.02)
    assert np.hypot(*state[2:4, -1]) < 1e-3
    assert 1 - state[4, -1] == pytest.approx(found["fuel_fraction"], abs=1e-6)


def test_first_burn_appears_at_964_m():
    assert solved(distance_m=960)["throttle_threshold"] == pytest.approx(1, abs=1e-12)
    assert solved(distance_m=1000)["throttle_threshold"] < 1 - 1e-5


def test_94_seconds_reach_1597_m_and_no_further():
    assert solved(distance_m=1596, duration_s=94)["duration_s"] == pytest.approx(94)
    assert "limits on tilt" in design(Inputs(distance_m=1599, duration_s=94)).reason


def test_a_long_divert_warns_that_it_climbs():
    assert "climbs" in design(Inputs(distance_m=5000)).warnings[0]


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"thrust_to_weight": 0.2}, "cannot stop"),
        ({"thrust_to_weight": 1.3}, "cannot descend"),
        ({"thrust_to_weight": 1.2}, "grows so light"),
        ({"distance_m": 0, "duration_s": 60}, "90.3 s"),
    ],
)
def test_says_why_there_is_no_divert(inputs, words):
    assert words in design(Inputs(**inputs)).reason
