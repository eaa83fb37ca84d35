"""Every signal crosses the wire bit for bit."""

import dataclasses
import math
import re
import struct

import numpy as np
import pytest

from lander_core import samples as s
from lander_core.params import Params
from lander_core.signals import (
    Actuation,
    Command,
    Cycle,
    Demand,
    EngineCommand,
    Estimate,
    Guidance,
    Result,
    SensorHealth,
    Site,
)
from lander_core.truth import Truth
from lander_ros.wire import messages as m
from lander_ros.wire import signals
from lander_ros.wire.cdr import decode, encode
from lander_ros.wire.engines import add_orders, orders_message
from lander_ros.wire.sensors import SAMPLE_MESSAGES, read_sample, sample_message
from lander_ros.wire.truth import read_truth, truth_message
from lander_ros.wire.typestore import DEFINITIONS, typestore

RANDOM = np.random.default_rng(1)
STAMP = 172_800_200_000_001


def vector(size=3):
    return RANDOM.normal(size=size)


def bits(value):
    if dataclasses.is_dataclass(value):
        return {f.name: bits(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        flags = value.flags.writeable, value.flags.aligned
        return value.dtype, value.shape, value.tobytes(), flags
    if isinstance(value, dict):
        return [(key, bits(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return type(value), [bits(item) for item in value]
    return struct.pack("d", value) if isinstance(value, float) else (type(value), value)


def scan():
    points = vector((4, 5, 3)).astype(np.float32)
    points[1, 2] = np.nan
    return s.ScanSample(STAMP - 3, points)


SAMPLES = [
    s.ImuSample(-200_000_001, np.array([np.nan, np.inf, -0.0]), vector()),
    s.RangeSample(STAMP, float(np.float32(1234.567)), 12),
    s.RangeSample(STAMP, math.inf, 0),
    s.VelocitySample(STAMP, vector(), 0.0123),
    s.AttitudeSample(STAMP, vector(4)),
    s.FixSample(STAMP, vector(), vector()),
    scan(),
    s.ContactSample(STAMP, 0b10000101),
    s.BearingsSample(STAMP, np.array([2**62, 7]), vector((2, 3))),
    s.BearingsSample(STAMP, np.zeros(0, np.int64), np.zeros((0, 3))),
]
ACTUATION = Actuation(np.array([0, 40, 200]), 0.3, 0.11, True, (2, 3))
SITE = Site(vector(), STAMP, vector())
DEMAND = Demand(
    vector(4), 1.5, vector(), vector(), 0.07, vector(), True, False, 10.0, True, "lidar", 3.3,
    SITE, True, "warning é", "abort",
)  # fmt: skip
ESTIMATE = Estimate(
    STAMP, 1.1, vector(), vector(), vector(4), vector(), 2.2, 3.3, vector(), vector(),
    vector((9, 9)), vector(), vector(), 4, ("a", "bc"), scan(), (SensorHealth("a", 1, 2, 3),),
)  # fmt: skip
TRUTH = Truth(
    STAMP, vector(), vector(), vector(4), vector(), 1.1, 2.2, 3.3, 4.4, 5, 6.6, vector(), vector()
)
GUIDANCE = Guidance(STAMP, "посадка", DEMAND, SITE, "aborted", True)
COMMAND = Command(STAMP, ACTUATION, 10_000_000_000, "lidar", (3, 65_535), "lost")
RESULT = Result("crashed", "why", 3, 0.6, 1.5, "ab", {"miss_m": 1.1}, [("a", 0.1)], ["w"])
SIGNALS = [
    (ESTIMATE, signals.estimate_message, signals.read_estimate),
    (dataclasses.replace(ESTIMATE, scan=None), signals.estimate_message, signals.read_estimate),
    (GUIDANCE, signals.guidance_message, signals.read_guidance),
    (Guidance(0, "", Demand(vector(4)), SITE), signals.guidance_message, signals.read_guidance),
    (COMMAND, signals.command_message, signals.read_command),
    (RESULT, signals.result_message, signals.read_result),
    (TRUTH, truth_message, read_truth),
]


def over_the_wire(message):
    return decode(message.__msgtype__, encode(message))


@pytest.mark.parametrize(("signal", "write", "read"), SIGNALS)
def test_a_signal_comes_back_bit_for_bit(signal, write, read):
    assert bits(read(over_the_wire(write(signal)))) == bits(signal)


ORDERED = dataclasses.replace(
    ACTUATION, engines=(EngineCommand(0.4, 0.07, (0.01, -0.02), True),), shortfall=0.5
)


def test_the_engines_orders_come_back_bit_for_bit_in_a_message_of_their_own():
    actuation = dataclasses.replace(ACTUATION)
    add_orders(actuation, over_the_wire(orders_message(STAMP, ORDERED)))
    assert bits(actuation) == bits(ORDERED)


@pytest.mark.parametrize("signal", [ORDERED, SITE, DEMAND, ESTIMATE, GUIDANCE, COMMAND, TRUTH])
def test_the_examples_leave_no_field_at_its_default(signal):
    """Else a new field could stay off the wire unnoticed."""
    for field in dataclasses.fields(signal):
        default = field.default_factory() if callable(field.default_factory) else field.default
        assert bits(getattr(signal, field.name)) != bits(default), field.name


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_a_sample_comes_back_bit_for_bit(sample):
    message = over_the_wire(sample_message(sample, "front_2", Params()))
    assert bits(read_sample(SAMPLE_MESSAGES[type(sample)], message)) == bits(sample)


def test_a_cycle_names_its_samples_and_keeps_their_order():
    cycle = Cycle(7, STAMP, STAMP - 5, {"imu": SAMPLES[0], "camera": SAMPLES[7]}, ACTUATION)
    message = over_the_wire(signals.cycle_message(cycle))
    assert signals.announced_samples(message) == {"imu": -200_000_001, "camera": STAMP}
    assert bits(signals.read_cycle(message, dict(reversed(cycle.samples.items())))) == bits(cycle)


def test_quaternions_travel_scalar_last():
    assert (
        signals.estimate_message(ESTIMATE).q_inertial_body_xyzw[3] == (ESTIMATE.q_inertial_body[0])
    )
    message = sample_message(SAMPLES[4], "tracker", Params())
    assert message.quaternion.w == SAMPLES[4].q_inertial_body[0]


def test_a_drivers_cloud_with_other_fields_is_read():
    cells = vector((2, 3, 5)).astype(np.float32)
    cloud = sample_message(scan(), "lidar", Params())
    names = ["intensity", "x", "y", "z"]
    cloud.fields = [m.PointField(name, 4 * index, 7, 1) for index, name in enumerate(names)]
    cloud.height, cloud.width, cloud.point_step, cloud.row_step = 2, 3, 20, 60
    cloud.data = cells.view(np.uint8).ravel()
    sample = read_sample(cloud.__msgtype__, over_the_wire(cloud))
    assert np.array_equal(sample.points_body, cells[..., 1:4])


def test_every_numeric_field_has_a_comment_for_its_unit():
    lines = [line for path in DEFINITIONS.iterdir() for line in path.read_text().splitlines()]
    numeric = [line for line in lines if re.match(r"(float|u?int)\d+\S* [a-z]", line)]
    assert len(numeric) > 50
    assert [line for line in numeric if "#" not in line] == []


def test_released_messages_never_change():
    """A changed hash means that old bags no longer open. See docs/guides/bags.md."""
    own = sorted(name for name in typestore().types if name.startswith("lander_msgs/"))
    assert {name.split("/")[-1]: typestore().hash_rihs01(name)[7:19] for name in own} == {
        "Actuation": "c5721c7de79f",
        "Bearings": "de077be0f7c3",
        "Command": "48572f3c4831",
        "Contact": "a0770cb14aed",
        "EngineOrders": "3d25ff6cf735",
        "Cycle": "b8bbb237486d",
        "Estimate": "aef0b9c6b1fe",
        "Event": "fea1df98b35f",
        "Events": "1da8d0ba3050",
        "Findings": "937e52fe176c",
        "Retargeting": "7ec24289fd0d",
        "Guidance": "e05b4a160e57",
        "Result": "d2c0d01f67c0",
        "Truth": "ed6ce24f8f59",
    }


def test_standard_messages_carry_the_data_sheets_variances():
    from lander_core.datasheets import AltimeterSheet, ImuSheet, SatelliteNavigationSheet

    def sent(sample, sheet):
        return over_the_wire(sample_message(sample, "sensor", sheet, 0.25))

    sheet = ImuSheet(
        gyro_bias_deg_h=0,
        angle_random_walk_deg_sqrt_h=60,
        accelerometer_bias_ug=1000,
        accelerometer_noise_ug_sqrt_hz=0,
    )
    imu = sent(SAMPLES[0], sheet)
    assert imu.angular_velocity_covariance == pytest.approx(
        np.eye(3).ravel() * math.radians(2) ** 2
    )
    assert imu.linear_acceleration_covariance[4] == pytest.approx(0.00980665**2)
    altimeter = AltimeterSheet(noise_m=1, noise_fraction=0.01)
    assert sent(s.RangeSample(0, 200.0), altimeter).variance == pytest.approx(9.0)
    assert np.diag(sent(SAMPLES[3], Params()).twist.covariance.reshape(6, 6))[3:].min() >= 1e6
    fix = sent(SAMPLES[5], SatelliteNavigationSheet(position_noise_m=3, velocity_noise_m_s=0.5))
    assert (fix.pose.covariance[7], fix.twist.covariance[7]) == (9.0, 0.25)
