"""How flights end, and what the simulator's faults and delays do."""

import numpy as np
import pytest

from lander_core.errors import InputError
from lander_tools.api import fly

DROP = ("phases=[{name: drop, guidance: {plugin: coast}}]", "start.speed_frame=ground")
SHORT = ("max_duration_s=3",)


@pytest.mark.parametrize(
    ("start", "outcome", "blamed"),
    [
        ("altitude_m: 4, speed_m_s: 0.9, attitude_deg: [0, 85, 0]", "landed", ""),
        ("altitude_m: 5.2, speed_m_s: 0, attitude_deg: [0, 90, 0]", "crashed", "vertical_speed"),
        ("altitude_m: 4, speed_m_s: 1.1, attitude_deg: [0, 90, 0]", "crashed", "horizontal_speed"),
        ("altitude_m: 4, speed_m_s: 0, attitude_deg: [0, 83, 0]", "crashed", "tilt"),
    ],
)
def test_contact_is_judged_on_each_limit(start, outcome, blamed):
    result = fly(overrides=[*DROP, f"start={{uprange_m: 30, {start}}}"])
    assert result.outcome == outcome
    assert blamed in result.reason
    travelled = result.metrics["horizontal_speed_m_s"] * result.duration_s
    assert result.metrics["miss_m"] == pytest.approx(30 - travelled, abs=0.01)


def test_a_flight_that_runs_long_or_ends_aloft_is_aborted():
    assert fly(overrides=SHORT).outcome == "aborted"
    result = fly(overrides=[*DROP, "phases.drop.until.time_s=1"])
    assert (result.outcome, result.cycles) == ("aborted", 6)


def test_adding_a_sensor_changes_no_other_draw():
    unguarded = ["max_duration_s=60", "navigation.plugin=unaided", "fallbacks=[]"]
    extra = ["sensors.stars={plugin: star_tracker}", "sensors.altimeter=null"]
    assert fly(seed=4, overrides=[*unguarded, *extra]) == fly(seed=4, overrides=unguarded)


def test_delays_hold_back_samples_and_commands():
    seen = []
    delays = "vehicle={measurement_delay_cycles: 1, command_delay_cycles: 2}"
    fly(overrides=[*SHORT, delays], on_cycle=lambda *signals: seen.append(signals))
    commands = [command.actuation.on_times_ms for *_, command in seen]
    assert np.any(commands[:8])
    for index, (truth, cycle, *_) in enumerate(seen[4:], start=4):
        assert cycle.samples["imu"].stamp_ns == truth.stamp_ns - 200_000_000
        np.testing.assert_array_equal(cycle.applied.on_times_ms, commands[index - 4])


def test_a_stuck_valve_burns_until_its_manifold_is_lost():
    drift = "phases=[{name: drift, guidance: {plugin: coast, hold_attitude: false}}]"
    faults = "faults=[{at_s: 1, thruster: 3, mode: stuck_on}, {at_s: 2, manifold: 1, mode: lost}]"
    result = fly(overrides=[*SHORT, drift, faults, "control.monitor_health=false"])
    assert result.propellant_kg == pytest.approx(248 * 0.997 / (290 * 9.80665), rel=1e-3)


@pytest.mark.parametrize("seed", [-1, 1.5, "7"])
def test_a_seed_that_is_no_whole_number_is_refused(seed):
    with pytest.raises(InputError, match="seed: expected a whole number"):
        fly(seed=seed)
