"""Faults of sensors, and changes in the engine and the ground, which must be told apart."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lander_core.assembly.fault_modes import MODES
from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

SPARES = ["sensors.imu2={plugin: imu}", "sensors.stars={plugin: star_tracker}"]
# From 3 km, slowly enough for every sensor to see.
LOW = [
    "start={altitude_m: 3000, speed_m_s: 30, uprange_m: 3000, attitude_deg: [0, 90, 0]}",
    "max_duration_s=16",
    "environment.gravity=null",
    "maps.gravity=null",
    "sensors.gnss={plugin: satellite_navigation}",
    *SPARES,
]


class Flown:
    def __init__(self, scenario, *overrides, seed=1):
        scenario = load_scenario(scenario, overrides)
        flight = LocalFlight(scenario, seed)
        self.result = flight.run()
        self.truth, self.estimate = flight.simulator.truth, flight.bus.read_estimate()
        self.events = [event for event in self.result.events if event.source == "navigation"]

    def said(self, *words):
        return [e.at_s for e in self.events if all(word in e.text for word in words)]

    def error_in_sigmas(self):
        """The largest. The last estimate is up to a cycle older than the truth."""
        truth, estimate = self.truth, self.estimate
        lag = truth.stamp_ns / 1e9 - estimate.time_s
        true, believed = (
            Rotation.from_quat(np.roll(s.q_inertial_body, -1)) for s in (truth, estimate)
        )
        believed = believed * Rotation.from_rotvec(truth.mean_rate_body * lag)
        position = estimate.position_inertial
        gravity = -4.9028e12 * position / np.linalg.norm(position) ** 3
        change = (true.apply(truth.specific_force_body) + gravity) * lag
        position = position + (estimate.velocity_inertial + change / 2) * lag
        error = [
            *(truth.position_inertial - position),
            *(truth.velocity_inertial - estimate.velocity_inertial - change),
            *(true * believed.inv()).as_rotvec(),
        ]
        return np.abs(error / np.sqrt(estimate.covariance.diagonal())).max()


def fault(text):
    return f"faults=[{{{text}}}]"


SIZES = {"imu": 0.5, "altimeter": 200, "doppler": 3, "camera": 1, "stars": 1, "gnss": 200}


@pytest.mark.parametrize("sensor", SIZES)
def test_an_event_names_the_sensor_in_every_mode_of_fault(sensor):
    for mode, size in MODES["sensor"].items():
        by = f", by: {SIZES[sensor]}" if size else ""
        flown = Flown(
            "pinpoint-landing",
            *LOW,
            "phases=[{name: fall, guidance: {plugin: coast}}]",
            fault(f"at_s: 6, sensor: {sensor}, mode: {mode}{by}"),
        )
        assert flown.said(f"ensor {sensor} "), mode
        assert all(event.at_s >= 6 and f" {sensor} " in event.text for event in flown.events), mode
        assert flown.error_in_sigmas() < 4, mode


@pytest.mark.parametrize("mode", ["zero", "frozen", "nan", "biased, by: 50", "noisy, by: 3"])
def test_a_bad_scan_is_told_of(mode):
    flown = Flown("hover-landing", fault(f"phase: divert, sensor: lidar, mode: {mode}"))
    assert flown.said("Sensor lidar")


@pytest.mark.parametrize("cycle_s", [0.02, 0.05, 0.1, 0.2])
def test_sound_sensors_raise_no_event_and_the_filter_is_consistent_at_any_cycle(cycle_s):
    for seed in range(3):
        flown = Flown("powered-descent", f"vehicle.cycle_s={cycle_s}", *SPARES, seed=seed)
        assert (flown.result.outcome, flown.events) == ("landed", [])
        assert flown.error_in_sigmas() < 3.5


@pytest.mark.parametrize(
    ("sensor", "mode"),
    [
        ("altimeter", "biased, by: 100"),
        ("altimeter", "frozen"),
        ("doppler", "biased, by: 2"),
        ("doppler", "silent"),
        ("stars", "biased, by: 0.5"),
        ("imu", "biased, by: 0.1"),
    ],
)
def test_a_sensor_is_dropped_while_it_is_wrong_and_then_taken_back(sensor, mode):
    onset = "at_s: 200" if sensor == "stars" else "below_m: 600"
    flown = Flown(
        "powered-descent", *SPARES, fault(f"{onset}, sensor: {sensor}, mode: {mode}, for_s: 30")
    )
    began = next(event.at_s for event in flown.result.events if event.source == "fault")
    assert flown.result.outcome == "landed"
    assert began <= flown.said(sensor)[0] < began + 4
    assert began + 30 <= flown.said(sensor, "back")[0] < began + 35
    assert flown.error_in_sigmas() < 3.5


def test_an_altimeter_that_stays_wrong_never_wins():
    flown = Flown(
        "powered-descent", fault("below_m: 2000, sensor: altimeter, mode: biased, by: 300")
    )
    assert not flown.said("back")
    assert abs(flown.estimate.altitude_m - flown.truth.altitude_m) < 20


def test_the_camera_overrules_an_altimeter_that_was_wrong_from_the_start():
    flown = Flown("pinpoint-landing", fault("at_s: 0, sensor: altimeter, mode: biased, by: 300"))
    assert flown.said("altimeter", "dropped")
    assert flown.result.outcome == "landed"


def test_three_imus_outvote_a_bias_too_small_for_the_model_to_see():
    spares = ["sensors.b={plugin: imu}", "sensors.c={plugin: imu, position_m: [1, 0.5, 0]}"]
    bias = fault("at_s: 100, sensor: imu, part: gyro, mode: biased, by: 0.002")
    flown = Flown("powered-descent", *spares, bias, "max_duration_s=300")
    assert [event.text for event in flown.events] == [
        "The gyros of sensor imu disagree with those of sensor b, and are dropped."
    ]
    assert flown.error_in_sigmas() < 3.5


@pytest.mark.parametrize("ends_s", [15.9, 60])
def test_the_covariance_covers_an_ignition_flown_blind(ends_s):
    askew = ["dispersions={}", "errors.thrust_misalignment_deg=[0.15, -0.1]", "start.uprange_m=1e6"]
    ignition = "phase: braking, sensor: imu, mode: silent, for_s: 5"
    began = dict(Flown("powered-descent", *askew).result.phase_starts_s)["braking"]
    flown = Flown(
        "powered-descent", *askew, fault(ignition), f"max_duration_s={began + ends_s - 11}"
    )
    assert flown.error_in_sigmas() < 3.5
    sigma_deg = np.degrees(np.sqrt(np.trace(flown.estimate.covariance[6:, 6:])))
    assert sigma_deg > 2 if ends_s < 16 else sigma_deg < 1


def test_accelerometers_that_read_zero_give_way_to_the_commanded_thrust():
    zero = fault("at_s: 100, sensor: imu, part: accelerometer, mode: zero")
    flown = Flown("powered-descent", zero, "max_duration_s=200")
    assert flown.said("accelerometers", "imu", "zero") == [100]
    assert flown.error_in_sigmas() < 3.5
    assert np.linalg.norm(flown.truth.velocity_inertial - flown.estimate.velocity_inertial) < 2


@pytest.mark.parametrize(
    ("change", "gain"),
    [
        ("errors.thrust_scale=-0.07", 0.93),
        ("errors.thrust_scale=0.2", 1.2),
        (fault("at_s: 98, engine: 1, mode: scaled, by: 1.15"), 1.15),
        (fault("at_s: 80, engine: 1, mode: lost, for_s: 8"), 1.0),
    ],
)
def test_a_change_in_the_engine_is_believed_and_no_sensor_is_blamed(change, gain):
    flown = Flown("powered-descent", "dispersions={}", change, "max_duration_s=100")
    assert np.linalg.norm(flown.estimate.thrust_gain_body) == pytest.approx(gain, abs=0.004)
    assert flown.estimate.mass_kg == pytest.approx(flown.truth.mass_kg, rel=0.003)
    assert flown.said("engine")
    assert not flown.said("ensor")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("sensor: imu, part: giro, mode: zero", "did you mean 'gyro'"),
        ("sensor: altimeter, part: gyro, mode: zero", "no part 'gyro'"),
        ("sensor: imu, part: gyro, mode: silent", "whole sample"),
        ("sensor: imu, mode: noisy, by: -1", "at least 0"),
    ],
)
def test_a_fault_that_cannot_happen_is_refused(text, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario("powered-descent", [fault(f"at_s: 1, {text}")])


def test_noisy_ranges_that_happen_to_line_up_are_not_taken_for_ground():
    """In this flight they fall by hundreds of metres in a row, 30 m above the site."""
    spares = ("sensors.spare_imu={plugin: imu}", "sensors.star_tracker={plugin: star_tracker}")
    noise = fault("at_s: 555.6, sensor: altimeter, mode: noisy, by: 300")
    flown = Flown("pinpoint-landing", *spares, noise, seed=0)
    assert flown.said("Sensor altimeter is far noisier")
    assert flown.result.outcome == "landed"


@pytest.mark.parametrize("spoilt", ["at_s: 0, mode: biased", "at_s: 185, mode: noisy"])
def test_a_star_tracker_does_not_overrule_the_camera_and_two_gyros(spoilt):
    stars = ["sensors.spare_imu={plugin: imu}", "sensors.star_tracker={plugin: star_tracker}"]
    spoilt = fault(f"sensor: star_tracker, by: 1, {spoilt}")
    flown = Flown("pinpoint-landing", *stars, spoilt, seed=0)
    assert flown.result.outcome == "landed"
    assert flown.said("star_tracker")
    assert not flown.said("camera")
    assert not flown.said("drifted apart")


def test_an_engine_that_relights_is_not_blamed_on_the_accelerometers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks/studies")
    three_engines = import_module("unusual_landers").unusual(
        import_module("landers").draw(1008), 1008
    )
    assert len(three_engines.vehicle["engines"]) == 3
    lost = fault("phase: braking, at_s: 162, engine: 1, mode: lost, for_s: 8")
    flown = Flown("powered-descent", *three_engines.overrides(), lost, seed=1008)
    assert not flown.said("accelerometers")
    assert flown.result.outcome == "landed"
