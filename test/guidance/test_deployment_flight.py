"""Flight plans in the simulator. Spacing is checked from the true states, without the goal."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_design.deployment import Inputs, design
from lander_tools.api import fly

GM, R0 = 3.986004418e14, 6_861_000.0
PERIOD_S = 2 * math.pi * math.sqrt(R0**3 / GM)
PAIR = {"satellites": 2, "satellite_mass_kg": 1000}


class Releases(list):
    """The true state at each release."""

    def observe(self, truth, *_):
        if truth.released > len(self):
            self.append(truth)

    def angles_deg(self, end_s, j2=0.0):
        """Of each satellite ahead of the first, by the textbook equations of motion."""

        def slope(_, y):
            r = math.hypot(*y[:3])
            bulge = 1.5 * j2 * (6_378_137 / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
            return np.r_[y[3:], -GM * y[:3] / r**3 * (1 + bulge)]

        ends = [
            solve_ivp(
                slope,
                (truth.stamp_ns / 1e9, end_s),
                np.r_[truth.position_inertial, truth.velocity_inertial],
                method="DOP853",
                rtol=1e-10,
            ).y[:, -1]
            for truth in self
        ]
        up, normal = ends[0][:3], np.cross(ends[0][:3], ends[0][3:])
        ahead = np.cross(normal / np.linalg.norm(normal), up)
        return np.degrees([math.atan2(end[:3] @ ahead, end[:3] @ up) for end in ends]) % 360


@pytest.fixture
def plan(tmp_path):
    def write(**inputs):
        path = tmp_path / "plan.yaml"
        path.write_text(design(Inputs(**inputs)).files["flight-plan.yaml"])
        return path

    return write


def test_a_dispersed_flight_fills_four_slots_within_the_load():
    releases = Releases()
    result = fly("volga-deployment", seed=1, on_cycle=releases.observe)
    assert (result.outcome, result.warnings) == ("completed", [])
    errors = np.abs(releases.angles_deg(result.duration_s)[1:] - [90, 180, 270])
    assert errors.max() < 1
    assert result.metrics["max_slot_error_deg"] == pytest.approx(errors.max(), abs=1e-3)
    assert result.propellant_kg == pytest.approx(889.11, abs=5)
    assert result.duration_s == pytest.approx(42.86 * 3600, abs=120)
    assert result.metrics["disposal_perigee_m"] == pytest.approx(50_000, abs=5000)
    assert [truth.mass_kg - truth.propellant_kg for truth in releases] == pytest.approx(
        [4100, 3600, 3100, 2600]
    )
    assert result.cycles < 23_000  # of the 770,000 that short cycles alone would need


def test_a_plan_for_an_oblate_earth_flies_in_it(plan):
    releases = Releases()
    path = plan(satellites=3, propellant_kg=1500, gravity="j2", inclination_deg=10)
    result = fly(path, on_cycle=releases.observe)
    assert result.outcome == "completed"
    angles = np.sort(releases.angles_deg(result.duration_s, j2=1.08262668e-3)[1:])
    assert angles == pytest.approx([120, 240], abs=0.1)
    assert result.metrics["max_slot_error_deg"] == pytest.approx(
        max(abs(angles - [120, 240])), 0.05
    )


def test_the_correction_restores_the_period_and_follows_the_apsis(plan):
    # An entry burn 0.5 m/s too strong: a period 1.3 s too long, and the perigee 7 s late.
    errors = ["phases.entry-1.guidance.impulse_m_s=231.618"]
    burning = []

    def watch(truth, cycle, estimate, guidance, command):
        if guidance.phase == "return-1" and command.actuation.throttle:
            burning.append(truth.stamp_ns / 1e9)

    corrected = fly(plan(**PAIR), overrides=errors, on_cycle=watch).metrics
    uncorrected = fly(plan(correction=False, **PAIR), overrides=errors).metrics
    assert uncorrected["max_period_error_s"] == pytest.approx(3 * 0.5 * PERIOD_S / 7622, rel=0.1)
    assert corrected["max_period_error_s"] < 0.05
    period_error = 0.5 / 0.37196
    planned = load_scenario(plan(**PAIR)).phases[3].guidance.params.at_s
    assert np.mean(burning) - planned == pytest.approx(5 * period_error, abs=2.5)
    # Only the period is restored: the slot keeps its error.
    slot_error = 360 * 5 * period_error / PERIOD_S
    assert corrected["max_slot_error_deg"] == pytest.approx(slot_error, abs=0.08)


@pytest.mark.parametrize(
    "trouble",
    [
        ["errors.thrust_scale=-0.1"],
        ["vehicle.command_delay_cycles=2", "vehicle.measurement_delay_cycles=1"],
        ["vehicle.engine.lag_s=1"],
        ["start.rate_deg_s=[1, -1, 0.5]"],
        ["faults=[{at_s: 2810, sensor: imu, mode: silent, for_s: 10}]"],
    ],
)
def test_the_insertion_gives_the_period_despite(plan, trouble):
    result = fly(plan(satellites=1), overrides=trouble)
    assert result.outcome == "completed"
    assert result.metrics["max_period_error_s"] < 0.1  # 0.05 m/s, about what one turn adds


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        (["vehicle.payloads={count: 2, mass_kg: 250}"], "Only 1 of 2 satellites"),
        (["phases.disposal.guidance={plugin: release, at_s: 5000}"], "No payload left"),
        (["phases.disposal.guidance.impulse_m_s=-50"], "disposal_perigee_m"),
        (["goal.radius_m=6900000"], "max_radius_error_m"),
        (["errors.thrust_scale=-0.7"], "The burn gave only"),
        (["faults=[{at_s: 0, manifold: 1, mode: lost}]"], "still points"),
    ],
)
def test_a_flight_that_fails_says_why(plan, overrides, reason):
    result = fly(plan(satellites=1), overrides=overrides)
    assert result.outcome == "aborted"
    assert reason in result.reason


def test_a_missed_slot_fails_the_flight(plan):
    result = fly(plan(**PAIR), overrides=["phases.entry-1.guidance.impulse_m_s=229"])
    assert result.outcome == "aborted"
    assert "max_slot_error_deg" in result.reason


def test_an_attitude_that_opposes_the_impulse_is_refused():
    with pytest.raises(InputError, match="attitude_deg"):
        load_scenario("volga-deployment", ["phases.disposal.guidance.attitude_deg=[0, 0]"])
