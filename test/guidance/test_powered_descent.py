import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.quaternions import rotate_vector

from lander_core.loading import load_scenario
from lander_core.signals import Demand, Estimate
from lander_design.landing.hover_path import Limits, quickest_path
from lander_guidance.steering import steer
from lander_tools.api import fly


def test_fifty_dispersed_flights_land_gently():
    scenario = load_scenario("powered-descent")
    results = [fly(scenario, seed) for seed in range(1, 51)]
    assert {result.outcome for result in results} == {"landed"}
    assert max(result.metrics["horizontal_speed_m_s"] for result in results) <= 0.5
    assert max(result.metrics["tilt_deg"] for result in results) <= 3
    # The true miss is of the size of the initial position error, 100 m on each axis.
    assert 50 < np.median([result.metrics["miss_m"] for result in results]) < 200
    assert len({result.digest for result in results}) == 50


def test_the_nominal_flight_ignites_at_its_share_and_keeps_its_order():
    throttles = []
    result = fly(on_cycle=lambda *signals: throttles.append(signals[-1].actuation.throttle))
    phases = [name for name, _ in result.phase_starts_s]
    assert phases == ["approach", "braking", "upright", "hover", "descent", "drop"]
    assert next(filter(None, throttles)) == pytest.approx(0.9, abs=0.005)
    assert throttles[-1] == 0
    assert (result.outcome, result.warnings) == ("landed", [])


@pytest.mark.parametrize(
    "overrides",
    [
        ["phases.approach.guidance.mode=quadratic", "phases.braking.guidance.mode=quadratic"],
        ["control.attitude.plugin=proportional_derivative"],
        ["site={latitude_deg: -89.9, longitude_deg: 60}", "start.heading_deg=170"],
        ["site.latitude_deg=40", "start.heading_deg=300"],
    ],
    ids=["quadratic", "pd", "pole", "westwards"],
)
def test_variants_land(overrides):
    result = fly(seed=1, overrides=overrides)
    assert result.outcome == "landed"
    assert result.metrics["miss_m"] < 300


@pytest.mark.parametrize(("at_s", "east", "north"), [(200, 3000, -2000), (560, 100, 200)])
def test_retargeting_in_flight(at_s, east, north):
    last = []
    result = fly(
        overrides=[f"retargets=[{{at_s: {at_s}, east_m: {east}, north_m: {north}}}]"],
        on_cycle=lambda *signals: last.append(signals[3].site),
    )
    assert result.outcome == "landed"
    assert result.metrics["miss_m"] < 40
    assert last[-1].position_fixed[1:] == pytest.approx([east, north], abs=0.1)


def test_a_start_too_close_to_the_site_is_aborted_before_ignition():
    result = fly(overrides=["start.uprange_m=300000"])
    assert (result.outcome, result.propellant_kg) == ("aborted", 0)
    assert "Braking needs" in result.reason


def test_the_terminal_law_can_cut_off_within_its_last_cycle():
    seen = []
    fly(
        overrides=["phases.braking.guidance.cut_off=true", "max_duration_s=560"],
        on_cycle=lambda *signals: seen.append(signals[3]),
    )
    last = [guidance.demand for guidance in seen if guidance.phase == "braking"][-1]
    assert 0 < last.cutoff_s == last.time_to_go_s <= 0.2


vectors = st.tuples(*[st.floats(-3, 3)] * 3).map(np.array)


@given(vectors.filter(lambda a: np.linalg.norm(a) > 0.1), vectors)
def test_steering_cancels_the_engines_errors(acceleration, jerk):
    level, gain = np.array([1.0, 0, 0, 0]), np.array([1.02, 0.004, -0.003])
    zero = np.zeros(3)
    estimate = Estimate(0, 0.0, zero, zero, level, zero, 9000.0, 0.0, thrust_gain_body=gain)
    demand = steer(acceleration, estimate, Demand(level), jerk)
    force = rotate_vector(gain * demand.thrust_n, demand.q_inertial_body)
    np.testing.assert_allclose(force / 9000, acceleration, atol=1e-7)
    later = acceleration + 1e-7 * jerk
    turning = (later / np.linalg.norm(later) - acceleration / np.linalg.norm(acceleration)) / 1e-7
    rate = rotate_vector(demand.rate_body, demand.q_inertial_body)
    np.testing.assert_allclose(np.cross(rate, force / np.linalg.norm(force)), turning, atol=1e-3)


@given(vectors, vectors)
def test_a_hover_path_joins_its_ends_within_the_limits(offset, velocity):
    start = np.array([offset * 30 + [0, 0, 300], velocity, [0.3, 0, 0], [0, 0.01, 0]])
    limits = Limits(1.62, 0.9, 6.0, math.radians(1.8), math.radians(0.5), 20.0)
    path = quickest_path(start, np.outer([40.0, 0, 0], [0, 0, 1]), limits)
    coefficients, duration = path.coefficients, path.duration_s
    assert path.feasible
    times = np.linspace(0, duration, 2000)
    polynomial = np.polynomial.polynomial
    motion = np.array(
        [polynomial.polyval(times, polynomial.polyder(coefficients, k)) for k in range(4)]
    )
    np.testing.assert_allclose(motion[..., 0], start, atol=1e-6)
    np.testing.assert_allclose(motion[..., -1], [[0, 0, 40], *[[0, 0, 0]] * 3], atol=1e-6)
    thrust = motion[2].T + np.array([0, 0, 1.62])
    axis = thrust / np.linalg.norm(thrust, axis=1, keepdims=True)
    assert np.linalg.norm(np.diff(axis, axis=0), axis=1).max() / times[1] < math.radians(1.85)
