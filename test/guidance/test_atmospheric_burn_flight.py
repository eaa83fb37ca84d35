"""The guided burn in the simulator, and the simulator's drag and lift."""

import itertools
import math

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from lander_design.burn import Inputs, design
from lander_tools.api import fly

SPEED_M_S, PATH_ANGLE_DEG = 8350, -7.6
DENSITY = "environment.atmosphere.surface_density_kg_m3"


def flown(*overrides, seed=None):
    """The result, and the true final speed, path angle and altitude over the turning Earth."""
    states = []
    result = fly("atmospheric-burn", seed, overrides, lambda truth, *_: states.append(truth))
    position = states[-1].position_inertial
    air = states[-1].velocity_inertial - np.cross([0, 0, 7.292115e-5], position)
    speed, radius = np.linalg.norm(air), np.linalg.norm(position)
    climb = math.degrees(math.asin(position @ air / (speed * radius)))
    return result, np.array([speed, climb, radius - 6_371_000])


def miss(*overrides, seed=None):
    return np.abs(flown(*overrides, seed=seed)[1][:2] - (SPEED_M_S, PATH_ANGLE_DEG))


@pytest.mark.parametrize(("thrust", "density"), list(itertools.product((-0.05, 0.05), (0.8, 1.2))))
def test_guidance_meets_the_target_five_times_closer_than_the_program(thrust, density):
    errors = (f"errors.thrust_scale={thrust}", f"{DENSITY}={1.35 * density}")
    guided, program = miss(*errors), miss(*errors, "phases.burn.guidance.guided=false")
    np.testing.assert_array_less(guided, (2, 0.05))
    np.testing.assert_array_less(5 * guided, program)


def test_the_program_is_right_without_errors_and_the_air_alone_spoils_it():
    # With no feedback, the attitude's dead band is worth 20 m/s a degree. That is control's share.
    astray_m_s = []

    def note(truth, cycle, estimate, guidance, command):
        real, asked = (
            quat2mat(signal.q_inertial_body)[:, 0] for signal in (truth, guidance.demand)
        )
        forward = truth.velocity_inertial / np.linalg.norm(truth.velocity_inertial)
        astray_m_s.append((real - asked) @ forward * truth.thrust_n / truth.mass_kg * 0.2)

    figures = fly("atmospheric-burn", None, ["phases.burn.guidance.guided=false"], note).metrics
    assert figures["speed_m_s"] - sum(astray_m_s) == pytest.approx(SPEED_M_S, abs=2)
    assert figures["path_angle_deg"] == pytest.approx(PATH_ANGLE_DEG, abs=0.05)
    np.testing.assert_array_less(
        (2, 0.05), miss("phases.burn.guidance.guided=false", f"{DENSITY}=1.62")
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_goal_reports_the_true_miss_of_a_dispersed_flight(seed):
    result, (speed, climb, _) = flown(seed=seed)
    assert (result.outcome, result.warnings) == ("completed", [])
    assert result.metrics["speed_error_m_s"] == pytest.approx(abs(speed - SPEED_M_S))
    assert result.metrics["path_angle_error_deg"] == pytest.approx(abs(climb - PATH_ANGLE_DEG))


@pytest.mark.parametrize(
    "change",
    [
        ["vehicle.command_delay_cycles=2", "vehicle.measurement_delay_cycles=2"],
        ["vehicle.engine.lag_s=0"],
        ["vehicle.aerodynamics.bank_deg=60"],
        ["vehicle.aerodynamics=null"],
        ["site.latitude_deg=55", "start.heading_deg=20"],
        ["start.altitude_m=100000", "start.attitude_deg=[0, 0, 0]"],
        ["environment.atmosphere={surface_density_kg_m3: 0.3, scale_height_m: 7000}"],
        ["faults=[{at_s: 3, sensor: imu, mode: silent, for_s: 1}]"],
    ],
)
def test_guidance_meets_the_target_with(change):
    np.testing.assert_array_less(miss("errors.thrust_scale=0.05", *change), (2, 0.05))


@pytest.mark.parametrize(
    ("override", "reason"),
    [
        ("phases.burn.guidance.speed_m_s=6000", "kg of propellant"),
        ("phases.burn.guidance.speed_m_s=9900", "No burn"),
    ],
)
def test_a_target_out_of_reach_is_refused_before_ignition(override, reason):
    result, _ = flown(override)
    assert (result.outcome, result.propellant_kg) == ("aborted", 0)
    assert reason in result.reason


def test_a_miss_fails_the_flight():
    result, _ = flown("goal.speed_m_s=8355")
    assert result.outcome == "aborted"
    assert "speed_error_m_s" in result.reason


@pytest.mark.parametrize("bank_deg", [0, 60, -120])
def test_simulated_drag_and_lift_agree_with_the_numerical_reference(bank_deg):
    """A 15 s glide, which the reference flies as a burn of a micronewton."""
    result, simulated = flown(
        "phases=[{name: glide, guidance: {plugin: coast}, until: {time_s: 15}}]",
        "control.attitude.half_band_deg_s=100",  # keeps the thrusters shut
        f"vehicle.aerodynamics.bank_deg={bank_deg}",
        "site.latitude_deg=40",
        "start.heading_deg=30",
    )
    assert result.propellant_kg == 0

    def reference(density):
        inputs = Inputs(
            method="numerical",
            altitude_m=65e3,
            latitude_deg=40,
            heading_deg=30,
            bank_deg=bank_deg,
            thrust_n=1e-6,
            exhaust_speed_m_s=result.duration_s * 1e-6 / 50,
            surface_density_kg_m3=density,
        )
        return np.array(list(design(inputs).results.values())[:3])

    effect_of_air = np.abs(reference(1.35) - reference(0))
    np.testing.assert_array_less(np.abs(simulated - reference(1.35)), 1e-3 * effect_of_air)


@pytest.mark.parametrize("latitude", [90, -90, 88.7])
def test_a_burn_at_or_towards_a_pole_names_the_pole(latitude):
    result, _ = flown(f"site.latitude_deg={latitude}", "start.heading_deg=0")
    assert result.outcome == "aborted"
    assert "within 1° of a pole" in result.reason
