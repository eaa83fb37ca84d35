"""The filters against the truth, in units of their own sigma, and under faults."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lander_core.assembly.flight_software import flight_software
from lander_core.loading import load_scenario
from lander_nav.navigator import Navigator
from lander_tools.engines.local import LocalFlight

PERFECT_IMU = (
    "sensors.imu={gyro_bias_deg_h: 0, angle_random_walk_deg_sqrt_h: 0, gyro_scale_ppm: 0,"
    " accelerometer_bias_ug: 0, accelerometer_noise_ug_sqrt_hz: 0, position_sigma_m: 0,"
    " accelerometer_scale_ppm: 0, accelerometer_misalignment_arcsec: 0}"
)


def errors(truth, estimate):
    true, believed = (Rotation.from_quat(np.roll(s.q_inertial_body, -1)) for s in (truth, estimate))
    return np.concatenate(
        [
            truth.position_inertial - estimate.position_inertial,
            truth.velocity_inertial - estimate.velocity_inertial,
            (true * believed.inv()).as_rotvec(),
        ]
    )


def normalised(truth, estimate):
    return errors(truth, estimate) / np.sqrt(np.diag(estimate.covariance))


def record(seed, *overrides):
    flight = LocalFlight(load_scenario("powered-descent", overrides), seed)
    rows = []
    return flight, flight.run([lambda *signals: rows.append(signals)]), rows


def test_strapdown_with_a_perfect_imu_follows_the_truth():
    _, _, rows = record(None, PERFECT_IMU, "navigation.plugin=strapdown")
    truth, _, estimate, *_ = rows[-1]
    error = np.abs(errors(truth, estimate))
    assert error[:3].max() < 0.2
    assert error[3:6].max() < 1e-3
    assert error[6:].max() < 1e-12
    assert estimate.mass_kg == pytest.approx(truth.mass_kg, abs=0.01)


@pytest.mark.parametrize("plugin", ["strapdown", "unaided", "aided"])
def test_errors_match_the_filters_own_sigma(plugin):
    """In a world with no mascon and no map error, told so, the filter is neither rash nor timid."""
    tuning = f"navigation={{plugin: {plugin}, mascon_sigma_m_s2: 0, map_sigma_m: 0}}"
    ratios = []
    for seed in range(12):
        _, _, rows = record(seed, tuning, "max_duration_s=530")
        ratios += [normalised(truth, estimate) for truth, _, estimate, *_ in rows[::100]]
    assert 0.75 < np.sqrt(np.mean(np.square(ratios))) < 1.25
    assert np.mean(np.abs(ratios) < 3) > 0.98


def test_a_burn_reveals_the_engines_errors():
    engine = "errors={thrust_scale: -0.02, thrust_misalignment_deg: [0.2, -0.1]}"
    _, _, rows = record(
        1, "dispersions={}", engine, "navigation={plugin: unaided, dry_mass_sigma: 0, isp_sigma: 0}"
    )
    truth, _, estimate, *_ = rows[2000]
    gain = estimate.thrust_gain_body
    assert np.linalg.norm(gain) == pytest.approx(0.98, abs=3e-4)
    assert np.degrees(gain[1:] / gain[0]) == pytest.approx([0.2, -0.1], abs=0.005)
    assert estimate.mass_kg == pytest.approx(truth.mass_kg, abs=2)


@pytest.mark.parametrize(
    ("sensor", "mode"),
    [
        *(
            (sensor, mode)
            for sensor in ("imu", "altimeter", "doppler")
            for mode in ("nan", "infinite", "repeated_stamp", "backward_stamp")
        ),
        ("altimeter", "silent"),
        ("doppler", "silent"),
    ],
)
def test_a_sensor_fault_is_counted_and_survived(sensor, mode):
    length = ", for_s: 30" if mode == "silent" else ""
    fault = f"faults=[{{at_s: 560, sensor: {sensor}, mode: {mode}{length}}}]"
    flight, result, rows = record(2, fault)
    assert result.outcome == "landed"
    health = {entry.name: entry for entry in rows[-1][2].sensor_health}[sensor]
    assert (health.invalid, health.missed) == ((0, 150) if mode == "silent" else (1, 0))
    assert health.gated == 0
    assert np.abs(normalised(rows[-1][0], rows[-1][2])).max() < 4
    state = flight.navigator.plugin.filter.state
    np.linalg.cholesky(state.covariance[: state.size_in_use, : state.size_in_use])


@pytest.mark.parametrize(
    ("cycles", "step_m", "believed"), [(3, 30, 0), (60, 30, 0), (60, 2.9, 2.9)]
)
def test_a_lasting_step_is_believed_only_if_the_ground_could_make_it(cycles, step_m, believed):
    _, _, rows = record(2)
    navigator = Navigator(flight_software(load_scenario("powered-descent")))
    first = len(rows) - 200
    for index, (_, cycle, *_) in enumerate(rows[: first + cycles]):
        if index >= first:
            sample = cycle.samples["altimeter"]
            cycle.samples["altimeter"] = replace(sample, range_m=sample.range_m + step_m)
        estimate = navigator.step(cycle)
    offset = estimate.altitude_m - rows[index][0].altitude_m
    assert offset == pytest.approx(believed, abs=0.7)
    assert (
        estimate.sensor_health[1].gated < 10
        if believed
        else estimate.sensor_health[1].gated == cycles
    )


def test_stars_and_satellites_fix_what_radars_cannot():
    extra = ["sensors.stars={plugin: star_tracker}", "sensors.gnss={plugin: satellite_navigation}"]
    _, _, rows = record(3, *extra, "max_duration_s=200")
    truth, _, estimate, *_ = rows[-1]
    error = np.abs(errors(truth, estimate))
    assert error[:3].max() < 4
    assert error[6:].max() < math.radians(0.003)
    assert np.abs(normalised(truth, estimate)).max() < 4


def test_sensors_far_from_the_centre_and_askew_leave_the_filter_consistent():
    placed = [
        "sensors.imu={position_m: [1.5, -1, 0.7], mounting_deg: [90, 20, -135]}",
        "sensors.doppler={position_m: [-1, 2, 1], mounting_deg: [10, -30, 45]}",
        "sensors.altimeter={position_m: [0.5, 2, -1], mounting_deg: [0, 10, 0]}",
        "sensors.stars={plugin: star_tracker, mounting_deg: [0, 120, 30]}",
    ]
    ratios = []
    for seed in range(3):
        _, result, rows = record(seed, *placed)
        assert result.outcome == "landed"
        assert not [event for event in result.events if event.source == "navigation"]
        assert rows[-1][2].altitude_m == pytest.approx(rows[-1][0].altitude_m, abs=0.4)
        ratios += [normalised(truth, estimate) for truth, _, estimate, *_ in rows[::50]]
    assert np.abs(ratios).max() < 3.5
