"""Orel's flights, and both vehicles through thruster faults."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lander_tools.api import fly

IDEAL = [
    "vehicle.bending=null",
    "vehicle.measurement_delay_cycles=0",
    "vehicle.command_delay_cycles=0",
]
BURNS = {"orel-forward": (148.8, 69.6), "orel-reverse": (163.6, 71.3), "orel-polar": (110.0, 71.4)}
MANIFOLD_1 = {1, 3, 5, 7, 11, 14, 15, 16, 19, 20, 23, 25, 27, 29}


def fly_with_commands(*args):
    commands = []
    return fly(*args, on_cycle=lambda *signals: commands.append(signals[-1])), commands


@pytest.mark.parametrize("name", BURNS)
def test_time_and_propellant_without_errors(name):
    result = fly(name, None, IDEAL)
    assert result.outcome == "completed"
    assert (result.duration_s, result.propellant_kg) == pytest.approx(BURNS[name], rel=0.02)


@pytest.mark.parametrize("seed", [None, 1, 2, 3])
@pytest.mark.parametrize("name", BURNS)
def test_accuracy_with_errors(name, seed):
    result = fly(name, seed)
    assert result.outcome == "completed"
    assert result.metrics["max_attitude_error_deg"] < 0.8
    assert result.metrics["max_rate_error_deg_s"] < 0.14
    assert result.metrics["delta_v_error_m_s"] < 0.02
    assert result.metrics["isolated_thrusters"] == 0


def test_the_burn_changes_the_orbit_as_vis_viva_says():
    truths = []
    fly("orel-polar", on_cycle=lambda truth, *_: truths.append(truth))
    first, last = (
        0.5 * t.velocity_inertial @ t.velocity_inertial
        - 3.986004418e14 / np.linalg.norm(t.position_inertial)
        for t in (truths[0], truths[-1])
    )
    assert (last - first) / (7668.558 + 5) == pytest.approx(10, abs=0.02)


def test_the_slew_settles_in_the_rotating_frame():
    truths = []
    hold = ["phases.slew.guidance.hold_s=300"]
    settled, held = fly("orel-slew", 1), fly("orel-slew", 1, hold, lambda t, *_: truths.append(t))
    assert settled.metrics["max_rate_deg_s"] < 3.5
    assert (settled.duration_s, settled.propellant_kg) == pytest.approx((41, 2.3), rel=0.1)
    assert held.outcome == "completed"
    w, x, y, z = truths[-1].q_inertial_body
    body_x = np.array([1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)])
    up = truths[-1].position_inertial / np.linalg.norm(truths[-1].position_inertial)
    assert body_x @ up == pytest.approx(1 / 3 - 3**-0.5, abs=0.012)  # by Rodrigues' formula


def test_a_polar_burn_turns_first():
    result, commands = fly_with_commands(
        "orel-polar", 1, ["phases.burn.guidance.delta_v_m_s=[-3, 4, 1]"]
    )
    assert result.metrics["delta_v_error_m_s"] < 0.02
    assert result.metrics["max_attitude_error_deg"] < 0.8
    assert result.metrics["max_rate_deg_s"] > 3
    assert sum(c.actuation.on_times_ms[22:].sum() for c in commands) < 2000  # hardly any lateral


def test_calibration_takes_out_a_large_accelerometer_bias():
    biased = ["sensors.imu.accelerometer_bias_ug=30", "navigation={plugin: strapdown}"]
    raw = fly("orel-forward", 1, biased)
    calibrated = fly("orel-forward", 1, [*biased, "phases.burn.guidance.calibrate_s=30"])
    assert calibrated.metrics["delta_v_error_m_s"] < 0.02 < raw.metrics["delta_v_error_m_s"]


def test_a_burn_pauses_while_the_imu_is_silent():
    result = fly("orel-forward", 1, ["faults=[{at_s: 30, sensor: imu, mode: silent, for_s: 10}]"])
    assert result.metrics["delta_v_error_m_s"] < 0.03
    assert any("paused" in warning for warning in result.warnings)


def test_a_burn_cut_short_fails_its_goal():
    result = fly("orel-forward", None, ["phases.burn.until={time_s: 20}"])
    assert result.outcome == "aborted"
    assert "delta_v_error_m_s is" in result.reason


def test_the_reverse_burn_on_manifold_1():
    result = fly("orel-reverse", None, [*IDEAL, "faults=[{at_s: 0, manifold: 2, mode: lost}]"])
    assert result.outcome == "completed"
    assert (result.duration_s, result.propellant_kg) == pytest.approx((415, 85.0), rel=0.05)


@settings(max_examples=20)
@given(
    st.sampled_from(["staged", "joint", "least_squares"]),
    st.lists(st.floats(-0.5, 0.5), min_size=3, max_size=3),
    st.lists(st.floats(-2, 2), min_size=3, max_size=3),
    st.integers(1, 30),
    st.sampled_from(["stuck_on", "stuck_off"]),
)
def test_every_command_is_an_allowed_on_time(allocator, delta_v, rate, thruster, mode):
    overrides = [
        f"control.allocator={{plugin: {allocator}}}",
        f"phases.burn.guidance.delta_v_m_s={delta_v}",
        f"start.rate_deg_s={rate}",
        f"faults=[{{at_s: 5, thruster: {thruster}, mode: {mode}}}]",
        "max_duration_s=40",
    ]
    _, commands = fly_with_commands("orel-forward", thruster, overrides)
    sent = {ms for command in commands for ms in command.actuation.on_times_ms.tolist()}
    assert sent <= {0, *range(30, 171, 10), 200}


@pytest.mark.parametrize("mode", ["stuck_off", "stuck_on"])
@pytest.mark.parametrize("thruster", range(1, 31))
def test_orel_completes_with_any_thruster_stuck(thruster, mode):
    fault = f"faults=[{{at_s: 30, thruster: {thruster}, mode: {mode}}}]"
    result, commands = fly_with_commands("orel-forward", thruster, [fault])
    assert result.outcome == "completed"
    last = commands[-1]
    if mode == "stuck_on":
        assert last.actuation.closed_manifolds == (1 if thruster in MANIFOLD_1 else 2,)
    elif thruster in (1, 3, 5, 7, 23, 24):
        assert last.isolated_thrusters == (thruster,)
    else:
        assert last.isolated_thrusters in ((), (thruster,))  # an idle thruster shows nothing


@pytest.mark.parametrize("name", ["orel-forward", "powered-descent"])
@pytest.mark.parametrize("manifold", [1, 2])
def test_either_manifold_may_be_lost(name, manifold):
    fault = f"faults=[{{at_s: 100, manifold: {manifold}, mode: lost}}]"
    result, commands = fly_with_commands(name, manifold, [fault])
    assert result.succeeded
    assert commands[-1].actuation.closed_manifolds == (manifold,)


@pytest.mark.parametrize("mode", ["stuck_off", "stuck_on"])
@pytest.mark.parametrize("thruster", [1, 3, 10, 17, 19, 23])
def test_the_lander_lands_with_a_thruster_stuck_in_braking(thruster, mode):
    fault = f"faults=[{{at_s: 200, thruster: {thruster}, mode: {mode}}}]"
    result, commands = fly_with_commands("powered-descent", thruster, [fault])
    assert result.outcome == "landed"
    if mode == "stuck_on":
        assert commands[-1].actuation.closed_manifolds == (1 if thruster <= 12 else 2,)
    else:
        assert commands[-1].isolated_thrusters in ((), (thruster,))


@pytest.mark.parametrize(
    ("name", "override"),
    [
        ("orel-forward", "control.allocator={plugin: joint, start_m_s: 0.006}"),
        ("orel-forward", "control.allocator={plugin: least_squares, start_m_s: 0.006}"),
        ("powered-descent", "control.attitude={plugin: proportional_derivative}"),
    ],
)
def test_the_other_plugins_fly(name, override):
    assert fly(name, 1, [override]).succeeded
