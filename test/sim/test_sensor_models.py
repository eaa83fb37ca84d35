import math
from dataclasses import replace

import numpy as np
import pytest

from lander_core.assembly.guarded import Guarded
from lander_core.assembly.plugins import Choice
from lander_core.compiled.bus import Bus
from lander_core.compiled.scene import Scene
from lander_core.loading import load_scenario
from lander_core.truth import World
from lander_sim.plant import Plant
from lander_sim.simulator import Simulator

RADIUS = 1_737_400
AT_THE_CENTRE = "position_m: [-0.4596, 0, 0], position_sigma_m: 0"
NOISE_ALONE = [
    f"sensors.imu={{{AT_THE_CENTRE}}}",
    f"sensors.altimeter={{{AT_THE_CENTRE}, bias_sigma_m: 0, scale_sigma: 0, misalignment_deg: 0}}",
    f"sensors.doppler={{{AT_THE_CENTRE}, bias_sigma_m_s: 0, scale_sigma: 0, misalignment_deg: 0}}",
]


class Bench:
    """One sensor's stage, shown whatever truth a test likes."""

    def __init__(self, world):
        self.world, self.scene = world, Scene(Bus(world.scenario.vehicle, ()))
        self.sensor = world.scenario.sensors[world.name].build(world)

    def measure(self, truth, triggered):
        self.scene.write_truth(truth)
        self.scene.sample.write(None)
        self.sensor.stage.run(self.scene)
        return self.scene.sample.read() if self.scene.record.sample.present else None


def sensor_and_truth(name, *overrides, seed=0, terrain=None, base=NOISE_ALONE):
    level = "start={uprange_m: 0, attitude_deg: [180, 0, 0], rate_deg_s: [0, 0, 0]}"
    scenario = load_scenario("powered-descent", [level, *base, *overrides])
    terrain = terrain and Guarded(Choice("terrain", "test", None), terrain)
    bench = Bench(World(scenario, None, terrain, None, seed, name))
    Plant(bench.world, bench.scene)
    return bench, replace(bench.scene.read_truth(), interval_s=0.2)


def test_imu_noise_and_bias_are_those_of_the_data_sheet():
    imu, truth = sensor_and_truth("imu")
    samples = [imu.measure(truth, False) for _ in range(4000)]
    gyro_sigma = math.radians(0.002) / 60 / math.sqrt(0.2)
    assert np.std([s.rate_body for s in samples], axis=0) == pytest.approx(
        [gyro_sigma] * 3, rel=0.05
    )
    force_sigma = np.std([s.specific_force_body for s in samples], axis=0)
    assert force_sigma == pytest.approx([10 * 9.80665e-6 / math.sqrt(0.2)] * 3, rel=0.05)

    scenario = load_scenario("powered-descent", ["sensors.imu.accelerometer_noise_ug_sqrt_hz=0"])
    worlds = [World(scenario, None, None, None, seed, "imu") for seed in range(400)]
    biases = [Bench(w).measure(truth, False).specific_force_body for w in worlds]
    assert np.std(biases) == pytest.approx(30 * 9.80665e-6, rel=0.08)


@pytest.mark.parametrize(
    ("pitch", "beam", "slant"), [(0, 2, 0), (20, 2, 20), (50, 1, 5), (75, 0, 15)]
)
def test_the_altimeter_reports_slant_range_on_its_best_beam(pitch, beam, slant):
    altimeter, truth = sensor_and_truth(
        "altimeter", "start.altitude_m=1000", f"start.attitude_deg=[180, {pitch}, 0]"
    )
    samples = [altimeter.measure(truth, False) for _ in range(4000)]
    ranges, angle = np.array([sample.range_m for sample in samples]), math.radians(slant)
    exact = (RADIUS + 1000) * math.cos(angle)
    exact -= math.sqrt(RADIUS**2 - ((RADIUS + 1000) * math.sin(angle)) ** 2)
    assert {sample.beam for sample in samples} == {beam}
    assert ranges.mean() == pytest.approx(exact, abs=0.15)
    assert ranges.std() == pytest.approx(0.3 + 0.002 * exact, rel=0.05)


def test_a_range_is_delivered_in_float32():
    scenario = load_scenario("powered-descent", ["start.altitude_m=1000"])
    cycles = [Simulator(scenario, seed).cycle for seed in range(5)]
    ranges = np.array([cycle.samples["altimeter"].range_m for cycle in cycles])
    assert np.array_equal(ranges, ranges.astype(np.float32))


def test_the_altimeter_beam_meets_sloping_ground():
    class Ramp:
        def heights(self, points):
            return -0.2 * points[:, 1]  # rising to the west, where the beam points

    altimeter, truth = sensor_and_truth(
        "altimeter",
        "start={altitude_m: 100, attitude_deg: [180, 20, 0]}",
        "sensors.altimeter={noise_m: 0, noise_fraction: 0}",
        terrain=Ramp(),
    )
    exact = 100 / (math.cos(math.radians(20)) + 0.2 * math.sin(math.radians(20)))
    assert altimeter.measure(truth, False).range_m == pytest.approx(exact, abs=0.005)


@pytest.mark.parametrize(
    ("name", "start", "reports"),
    [
        ("altimeter", "{altitude_m: 19900}", True),
        ("altimeter", "{altitude_m: 19900, attitude_deg: [180, 20, 0]}", False),
        ("altimeter", "{altitude_m: 100, attitude_deg: [0, 0, 180]}", False),
        ("doppler", "{altitude_m: 4900, speed_m_s: 190}", True),
        ("doppler", "{altitude_m: 5100, speed_m_s: 190}", False),
        ("doppler", "{altitude_m: 4900, speed_m_s: 210}", False),
    ],
)
def test_range_limits(name, start, reports):
    sensor, truth = sensor_and_truth(name, f"start={start}")
    assert (sensor.measure(truth, False) is not None) == reports


def test_doppler_measures_velocity_over_the_turning_ground():
    doppler, truth = sensor_and_truth("doppler", "start={altitude_m: 100, speed_m_s: 104.62}")
    measured = np.array([doppler.measure(truth, False).velocity_body for _ in range(4000)])
    assert measured.mean(axis=0) == pytest.approx([-100, 0, 0], abs=0.015)
    assert measured.std(axis=0) == pytest.approx([0.15] * 3, rel=0.05)


def test_constant_errors_are_on_by_default_and_have_the_sizes_of_the_data_sheet():
    _, hovering = sensor_and_truth("imu", "start={altitude_m: 10, speed_m_s: 4.624}")
    _, fast = sensor_and_truth("imu", "start={altitude_m: 4000, speed_m_s: 104.635}")
    burning = replace(fast, specific_force_body=np.array([100.0, 0, 0]))
    quiet = [
        "sensors.imu.accelerometer_noise_ug_sqrt_hz=0",
        "sensors.altimeter={noise_m: 0, noise_fraction: 0}",
        "sensors.doppler={noise_m_s: 0, noise_fraction: 0}",
    ]
    scenario = load_scenario("powered-descent", quiet)

    def spread(name, truth, field):
        benches = (Bench(World(scenario, None, None, None, seed, name)) for seed in range(300))
        return np.std([getattr(bench.measure(truth, False), field) for bench in benches], axis=0)

    arcsecond, tilt = math.radians(1 / 3600), math.radians(0.01)
    across = math.hypot(0.01, 100 * tilt)
    for measured, expected in [
        (spread("imu", burning, "specific_force_body"), [0.01, *[2000 * arcsecond] * 2]),
        (spread("altimeter", hovering, "range_m"), 0.1),
        (spread("altimeter", fast, "range_m"), 4.0),
        (spread("doppler", hovering, "velocity_body"), [0.01] * 3),
        (spread("doppler", fast, "velocity_body"), [math.hypot(0.01, 0.05), across, across]),
    ]:
        assert measured == pytest.approx(expected, rel=0.13)


def test_rotation_adds_to_what_a_sensor_off_the_centre_reads_in_its_own_axes():
    # Two metres out along body Y, with its own X along body Y and its own Y against body X.
    placed = "position_m: [-0.4596, 2, 0], mounting_deg: [0, 0, 90]"
    spin = np.array([0, 0, 0.1])
    imu, truth = sensor_and_truth("imu", f"sensors.imu={{{placed}}}")
    truth = replace(truth, rate_body=spin, mean_rate_body=spin)
    starting, steady = (imu.measure(truth, False).specific_force_body for _ in range(2))
    assert steady == pytest.approx([-2 * 0.1**2, 0, 0], abs=1.5e-3)
    assert starting[1] == pytest.approx(2 * 0.1 / 0.2, abs=1.5e-3)

    doppler, truth = sensor_and_truth(
        "doppler",
        f"sensors.doppler={{{placed}, noise_m_s: 0, noise_fraction: 0}}",
        "start={altitude_m: 100, speed_m_s: 14.624}",
    )
    measured = doppler.measure(replace(truth, rate_body=spin), False).velocity_body
    assert measured == pytest.approx([0, 10 + 2 * 0.1, 0], abs=1e-3)
