"""Every signal crosses the wire bit for bit, and the display messages mean what they say."""

import dataclasses
import math
import re
import struct
from functools import partial
from importlib import import_module

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from lander_core import samples as s
from lander_core.assembly.flight_software import flight_software
from lander_core.loading import load_scenario
from lander_core.params import Params
from lander_core.signals import (
    Actuation,
    Command,
    Cycle,
    Demand,
    Estimate,
    Guidance,
    Result,
    SensorHealth,
    Site,
)
from lander_core.truth import Truth
from lander_ros.wire import display, signals, topics
from lander_ros.wire.messages import DEFINITIONS, Messages
from lander_ros.wire.sensors import SAMPLE_MESSAGES, read_sample, sample_message
from lander_ros.wire.truth import read_truth, truth_message
from lander_tools.bags.typestore import decode, encode, messages, typestore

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
    assert bits(read(over_the_wire(write(messages(), signal)))) == bits(signal)


@pytest.mark.parametrize("signal", [ACTUATION, SITE, DEMAND, ESTIMATE, GUIDANCE, COMMAND, TRUTH])
def test_the_examples_leave_no_field_at_its_default(signal):
    """Else a new field could stay off the wire unnoticed."""
    for field in dataclasses.fields(signal):
        default = field.default_factory() if callable(field.default_factory) else field.default
        assert bits(getattr(signal, field.name)) != bits(default), field.name


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: type(sample).__name__)
def test_a_sample_comes_back_bit_for_bit(sample):
    message = over_the_wire(sample_message(messages(), sample, "front_2", Params()))
    assert bits(read_sample(SAMPLE_MESSAGES[type(sample)], message)) == bits(sample)


def test_rclpy_and_rosbags_read_each_others_bytes():
    pytest.importorskip("lander_msgs.msg", reason="lander_msgs is not built")
    serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")

    def lookup(name):
        return getattr(import_module(name.split("/")[0] + ".msg"), name.split("/")[-1])

    def write_sample(m, sample):
        return sample_message(m, sample, "front_2", Params())

    samples = [(x, write_sample, partial(read_sample, SAMPLE_MESSAGES[type(x)])) for x in SAMPLES]
    for signal, write, read in SIGNALS + samples:
        theirs, ours = write(Messages(lookup), signal), write(messages(), signal)
        # Unlike a publisher, serialize_message leaves spare bytes after an empty sequence.
        data = serialization.serialize_message(theirs)[: len(encode(ours))]
        sent = decode(ours.__msgtype__, data)
        received = serialization.deserialize_message(encode(ours), type(theirs))
        assert bits(read(sent)) == bits(read(received)) == bits(signal)


def test_a_cycle_names_its_samples_and_keeps_their_order():
    cycle = Cycle(7, STAMP, STAMP - 5, {"imu": SAMPLES[0], "camera": SAMPLES[7]}, ACTUATION)
    message = over_the_wire(signals.cycle_message(messages(), cycle))
    assert signals.announced_samples(message) == {"imu": -200_000_001, "camera": STAMP}
    assert bits(signals.read_cycle(message, dict(reversed(cycle.samples.items())))) == bits(cycle)


def test_quaternions_travel_scalar_last():
    assert (
        signals.estimate_message(messages(), ESTIMATE).q_inertial_body_xyzw[3]
        == (ESTIMATE.q_inertial_body[0])
    )
    message = sample_message(messages(), SAMPLES[4], "tracker", Params())
    assert message.quaternion.w == SAMPLES[4].q_inertial_body[0]


def test_a_drivers_cloud_with_other_fields_is_read():
    m = messages()
    cells = vector((2, 3, 5)).astype(np.float32)
    cloud = sample_message(m, scan(), "lidar", Params())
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
    """A changed hash means that old bags no longer open. See docs/bags.md."""
    own = sorted(name for name in typestore().types if name.startswith("lander_msgs/"))
    assert {name.split("/")[-1]: typestore().hash_rihs01(name)[7:19] for name in own} == {
        "Actuation": "c5721c7de79f",
        "Bearings": "de077be0f7c3",
        "Command": "48572f3c4831",
        "Cycle": "b8bbb237486d",
        "Estimate": "aef0b9c6b1fe",
        "Guidance": "e05b4a160e57",
        "Result": "d2c0d01f67c0",
        "Truth": "ed6ce24f8f59",
    }


@pytest.fixture(scope="module")
def onboard():
    overrides = ["site={latitude_deg: -45, longitude_deg: 170}"]
    return flight_software(load_scenario("powered-descent", overrides), None).onboard


def rotation(quaternion):
    return Rotation.from_quat([quaternion.x, quaternion.y, quaternion.z, quaternion.w])


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def flying(onboard, time_s=50_000.0):
    start, spread = onboard.start, vector((9, 9))
    return Estimate(
        round(time_s * 1e9), time_s, start.position_inertial, start.velocity_inertial,
        start.q_inertial_body, vector(), 1e4, 15e3, covariance=spread @ spread.T,
    )  # fmt: skip


def test_the_transforms_chain_to_the_inertial_pose_and_the_odometry_agrees(onboard):
    estimate = flying(onboard)
    due = display.TransformDisplay(messages(), onboard).update(estimate)
    links = {t.child_frame_id: t for _, message in due for t in over_the_wire(message).transforms}

    def inertial(frame):
        if frame == "planet_inertial":
            return np.zeros(3), Rotation.identity()
        origin, turn = inertial(links[frame].header.frame_id)
        link = links[frame].transform
        return origin + turn.apply(xyz(link.translation)), turn * rotation(link.rotation)

    position, attitude = inertial("base_link")
    assert position == pytest.approx(estimate.position_inertial, abs=1e-6)
    expected = Rotation.from_quat(np.roll(estimate.q_inertial_body, -1))
    assert (attitude.inv() * expected).magnitude() < 1e-12
    for beam, direction in enumerate(onboard.sensors["altimeter"].beams):
        turn = rotation(links[f"altimeter_beam_{beam}"].transform.rotation)
        assert turn.apply([1, 0, 0]) == pytest.approx(direction, abs=1e-12)

    odometry = dict(display.NavigationDisplay(messages(), onboard).update(estimate))[
        topics.ODOMETRY
    ]
    assert xyz(odometry.pose.pose.position) == pytest.approx(
        xyz(links["base_link"].transform.translation)
    )
    spin = np.array([0, 0, onboard.planet.rotation_rad_s])
    over_ground = estimate.velocity_inertial - np.cross(spin, position)
    assert attitude.apply(xyz(odometry.twist.twist.linear)) == pytest.approx(over_ground)
    up = inertial("site")[1].apply([0, 0, 1])
    covariance = odometry.pose.covariance.reshape(6, 6)
    assert covariance[2, 2] == pytest.approx(up @ estimate.covariance[:3, :3] @ up)
    assert covariance[5, 5] == pytest.approx(up @ estimate.covariance[6:, 6:] @ up)


def test_the_path_stays_bounded_and_spans_the_flight(onboard):
    navigation, estimate = display.NavigationDisplay(messages(), onboard), flying(onboard)
    paths = []
    for cycle in range(10_000):
        estimate.time_s = 0.2 * cycle
        paths += [message for topic, message in navigation.update(estimate) if topic == topics.PATH]
    assert max(len(path.poses) for path in paths) == display.MAX_PATH_POSES
    times = [pose.header.stamp.sec for pose in paths[-1].poses]
    assert times[0] == 0 and times[-1] > 1950 and len(set(np.diff(times))) == 1


def test_diagnostics_warn_while_a_sensors_counts_rise(onboard):
    navigation, estimate = display.NavigationDisplay(messages(), onboard), flying(onboard)
    reports = []
    for cycle in range(3 * display.STATUS_CYCLES):
        estimate.sensor_health = (SensorHealth("imu", invalid=int(cycle > 3)),)
        due = dict(navigation.update(estimate))
        reports += (
            over_the_wire(due[topics.DIAGNOSTICS]).status if topics.DIAGNOSTICS in due else []
        )
    assert [(r.level, r.values[0].value) for r in reports] == [(0, "0"), (1, "1"), (0, "1")]
