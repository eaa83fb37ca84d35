import math

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.loading import load_scenario
from lander_tools.api import fly

FULL_N, EXHAUST_M_S = 54_180, 308.8 * 9.80665


def flown(law, *overrides):
    """The reference lander, high above a site at 40° north. Returns each cycle's signals."""
    phases = f"phases=[{{name: table, guidance: {{plugin: open_loop, {law}}}}}]"
    start = "start={altitude_m: 50000, speed_m_s: 0, uprange_m: 0, attitude_deg: [0, 90, 0]}"
    scenario = load_scenario("powered-descent", [start, "site.latitude_deg=40", phases, *overrides])
    log = []
    result = fly(scenario, on_cycle=lambda truth, _, __, g, ___: log.append((truth, g.demand)))
    return scenario, result, log


@pytest.mark.parametrize(
    ("law", "impulse_n_s"),
    [
        ("table: [{at_s: 1, throttle: 0.5}, {at_s: 4.13, thrust_n: 0}, {at_s: 7}]", 1.565 * FULL_N),
        (
            "ramp: true, table: [{at_s: 0, thrust_n: 10000}, {at_s: 4, thrust_n: 30000}, "
            "{at_s: 4, thrust_n: 0}, {at_s: 7}]",
            80_000,
        ),
    ],
)
def test_the_table_gives_its_impulse_and_ends_at_its_last_row(law, impulse_n_s):
    _, result, _ = flown(f"hold_attitude: false, {law}")
    assert result.propellant_kg == pytest.approx(impulse_n_s / EXHAUST_M_S, rel=1e-4)
    assert result.duration_s == pytest.approx(7.2)


def test_the_vehicle_turns_evenly_to_an_attitude_in_the_sites_frame():
    rows = "{at_s: 0}, {at_s: 30, attitude_deg: [0, 60, 0]}, {at_s: 60, attitude_deg: [20, 60, 0]}"
    scenario, _, log = flown(f"table: [{rows}, {{at_s: 80}}]")
    frame = SiteFrame(scenario.planet, scenario.planet.point(math.radians(40), 0))

    def yaw_and_pitch(cycle):
        truth = log[cycle][0]
        axis = quat2mat(truth.q_inertial_body)[:, 0]
        east, north, up = frame.from_inertial(axis, truth.stamp_ns / 1e9)
        return np.degrees([math.atan2(north, east), math.asin(up)])

    assert yaw_and_pitch(75)[1] == pytest.approx(75, abs=1)
    assert yaw_and_pitch(-1) == pytest.approx([20, 60], abs=1.5)
    assert math.degrees(np.linalg.norm(log[75][1].rate_body)) == pytest.approx(1, abs=0.001)


def test_a_single_row_holds_an_inertial_attitude_for_good():
    law = "frame: inertial, table: [{at_s: 0, attitude_deg: [0, 40, 0]}]"
    _, result, log = flown(law, "max_duration_s=5")
    assert "max_duration_s" in result.reason
    axis = quat2mat(log[-1][1].q_inertial_body)[:, 0]
    assert axis == pytest.approx([math.cos(math.radians(40)), 0, math.sin(math.radians(40))])


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("[{at_s: 2}, {at_s: 1}]", r"table\.1\.at_s"),
        ("[{at_s: 0, thrust_n: 1, throttle: 1}]", "not both"),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(table, words):
    with pytest.raises(InputError, match=words):
        flown(f"table: {table}")
