"""Someone else's sensors, from a bag of ROS 2 or ROS 1, through navigation alone."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag1
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from lander_core.errors import InputError
from lander_core.planet import Planet
from lander_tools.replay.run import replay

# A drone 100 m over the Moon's equator rises at 0.5 m/s² for 10 s, while it turns left at 9 °/s.
CLIMB = """
extends: powered-descent
planet: {rotation_rad_s: 0}
start: {altitude_m: 100, speed_m_s: 0, uprange_m: 0, attitude_deg: [0, 0, 0]}
sensors:
  altimeter: {beams: [[0, 0, -1]]}
"""


def climb_bag(folder, distro=Stores.ROS2_JAZZY, stamped=True, gap_s=0.0, spoil=None):
    store, moon = get_typestore(distro), Planet()
    types, epoch_ns, entries = store.types, 1_700_000_000 * 10**9, []

    def add(topic, kind, time_s, late_s, *values):
        stamp_ns = epoch_ns + round(time_s * 1e9)
        stamp = types["builtin_interfaces/msg/Time"](*divmod(stamp_ns * stamped, 10**9))
        sequence = [7] if distro == Stores.ROS1_NOETIC else []
        message = types[kind](types["std_msgs/msg/Header"](*sequence, stamp, "sensor"), *values)
        if spoil and topic == "/imu/data":
            spoil(round(100 * time_s), message)
        logged_ns = stamp_ns + round(late_s * 1e9) * stamped
        serialise = store.serialize_ros1 if distro == Stores.ROS1_NOETIC else store.serialize_cdr
        entries.append((topic, kind, logged_ns, bytes(serialise(message, kind))))

    vector, none = types["geometry_msgs/msg/Vector3"], np.zeros(9)
    level = types["geometry_msgs/msg/Quaternion"](0, 0, 0, 1)
    for time_s in np.arange(1001) / 100:
        gravity = moon.gm_m3_s2 / (moon.radius_m + 100 + 0.25 * time_s**2) ** 2
        rate, force = vector(0, 0, math.radians(9)), vector(0, 0, gravity + 0.5)
        values = level, none, rate, none, force, none
        add("/imu/data", "sensor_msgs/msg/Imu", time_s + gap_s * (time_s > 5), 0.0, *values)
    variance = [0.0] if distro == Stores.ROS2_JAZZY else []
    for number, time_s in enumerate(np.arange(0.003, 10, 1 / 7)):
        height = 0.0 if number == 20 else 100 + 0.25 * time_s**2
        add("/sonar", "sensor_msgs/msg/Range", time_s, 0.3, 1, 0.1, 0.5, 500, height, *variance)
    (folder.parent / "climb.yaml").write_text(CLIMB)
    entries.sort(key=lambda entry: entry[2])
    if distro == Stores.ROS1_NOETIC:
        writer = rosbag1.Writer(folder)
        writer.set_compression(writer.CompressionFormat.BZ2)
    else:
        writer = Writer(folder, version=9)
    with writer:
        kinds = {topic: kind for topic, kind, _, _ in entries}
        links = {t: writer.add_connection(t, kind, typestore=store) for t, kind in kinds.items()}
        for topic, _, time, data in entries:
            writer.write(links[topic], time, data)
    return folder


def replay_climb(folder, topics, overrides=()):
    return replay(folder, overrides, scenario=str(folder.parent / "climb.yaml"), topics=topics)


@pytest.mark.parametrize("stamped", [True, False])
def test_someone_elses_imu_integrates_to_the_closed_form(tmp_path, stamped):
    summary = replay_climb(climb_bag(tmp_path / "bag", stamped=stamped), ["imu=imu/data"])
    final = summary["final_state"]
    assert (summary["identical"], summary["cycles"], summary["duration_s"]) == (None, 1001, 10.0)
    assert final["position_site_m"] == pytest.approx([0, 0, 125], abs=1e-3)
    assert final["velocity_site_m_s"] == pytest.approx([0, 0, 5], abs=1e-4)
    nose = Rotation.from_quat(np.roll(final["q_site_body_wxyz"], -1)).apply([1, 0, 0])
    assert nose == pytest.approx([0, 1, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "distro"), [("bag", Stores.ROS2_HUMBLE), ("climb.bag", Stores.ROS1_NOETIC)]
)
def test_a_bag_of_an_earlier_ros_is_read(tmp_path, name, distro):
    folder = climb_bag(tmp_path / name, distro)
    summary = replay_climb(folder, ["imu=imu/data", "altimeter=sonar"], ["start.altitude_m=160"])
    assert summary["final_state"]["altitude_m"] == pytest.approx(125, abs=0.1)


def test_a_range_at_its_own_rate_corrects_a_wrong_start(tmp_path, lander):
    climb_bag(tmp_path / "bag")
    done = lander(
        *("replay", "bag", "--scenario", "climb.yaml", "--set", "start.altitude_m=160"),
        *("--topic", "imu=/imu/data", "--topic", "altimeter=/sonar", "--out", "out", "--json"),
    )
    assert done.returncode == 0
    assert done.json["final_state"]["altitude_m"] == pytest.approx(125, abs=0.1)
    assert done.json["cycles"] == 1001 + 69
    assert len(done.json["warnings"]) == 1 and "/sonar" in done.json["warnings"][0]
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    ("topics", "message"),
    [
        (["imu"], "expected SENSOR=TOPIC"),
        (["imo=/imu/data"], "did you mean 'imu'"),
        (["imu=/sonar"], r"(?s)needed /sonar with messages of type sensor_msgs/msg/Imu.*/imu/data"),
        (["altimeter=/sonar"], "exactly one IMU"),
        (["imu=/imu/data"], "no sample for more than 10 s, from 5 s"),
    ],
)
def test_a_bad_mapping_or_a_long_gap_is_refused(tmp_path, topics, message):
    with pytest.raises(InputError, match=message):
        replay_climb(climb_bag(tmp_path / "bag", gap_s=11.0), topics)


@pytest.mark.parametrize(
    ("numbers", "second"),
    [([500], 0), ([0, 1], 0), (range(30), 12), ([3, 700], 2_000_000_000), ([999], 1_700_000_014)],
    ids=["zero", "first zero", "clock not yet set", "far ahead", "a little ahead"],
)
def test_a_few_bad_stamps_are_skipped_and_counted(tmp_path, numbers, second):
    def spoil(number, message):
        if number in numbers:
            message.header.stamp.sec, message.header.stamp.nanosec = second, 0

    summary = replay_climb(climb_bag(tmp_path / "bag", spoil=spoil), ["imu=imu/data"])
    assert summary["cycles"] == 1001 - len(numbers)
    (warning,) = summary["warnings"]
    assert "stamp" in warning and warning.endswith(f": {len(numbers)}.")
    assert summary["final_state"]["velocity_site_m_s"][2] == pytest.approx(5, abs=0.16)


@pytest.mark.parametrize(
    ("field", "factor", "told"),
    [
        ("linear_acceleration", 1 / 9.80665, "Is it in g?"),
        ("linear_acceleration", 9.8 / 2.12, "That is Earth's"),
        ("linear_acceleration", 1 / 2.12, "Is it in g, and recorded on Earth?"),
        ("linear_acceleration", 0, "taken gravity out"),
        ("linear_acceleration", -1, "Gravity is not where the mounting says"),
        ("angular_velocity", 2 * 57.3, "deg/s"),
    ],
)
def test_a_misread_imu_is_named_and_the_altimeter_is_not_blamed(tmp_path, field, factor, told):
    def spoil(_, message):
        getattr(message, field).z *= factor

    folder = climb_bag(tmp_path / "bag", spoil=spoil)
    warnings = replay_climb(folder, ["imu=imu/data", "altimeter=sonar"])["warnings"]
    assert "/imu/data" in warnings[0] and told in warnings[0]
    assert not any("altimeter" in warning for warning in warnings)


@pytest.mark.parametrize("roll", [90, 180])
def test_a_mounted_imu_flies_true_with_the_mounting_that_the_warning_gives(tmp_path, roll):
    def spoil(_, message):
        for vector in (message.linear_acceleration, message.angular_velocity):
            turn = Rotation.from_euler("x", roll, degrees=True)
            vector.x, vector.y, vector.z = turn.inv().apply([0, 0, vector.z])

    folder = climb_bag(tmp_path / "bag", spoil=spoil)
    warning = replay_climb(folder, ["imu=imu/data"])["warnings"][0]
    (advice,) = re.findall(r"sensors\.imu\.mounting_deg=\[.*?\]", warning)
    summary = replay_climb(folder, ["imu=imu/data"], [advice])
    assert summary["warnings"] == []
    upright = replay_climb(climb_bag(tmp_path / "upright"), ["imu=imu/data"])["final_state"]
    for name, value in upright.items():
        assert summary["final_state"][name] == pytest.approx(value, abs=1e-6)


ROBOT = Path(__file__).parents[3] / "shared/data/bags/ros1/test1.bag"
EARTH = "planet={gm_m3_s2: 3.986004418e14, radius_m: 6371000, rotation_rad_s: 7.292115e-5}"


@pytest.mark.skipif(not ROBOT.exists(), reason="the robot's bag is not in ../shared")
def test_a_real_robot_with_its_imu_on_its_side(tmp_path):
    (tmp_path / "rig.yaml").write_text(CLIMB)
    keys = [EARTH, "start={altitude_m: 1, speed_frame: ground}"]
    summary = replay(ROBOT, keys, scenario=str(tmp_path / "rig.yaml"), topics=["imu=/imu/data"])
    assert summary["cycles"] == 11_865
    mounting, absurd = summary["warnings"][:2]
    assert "Gravity is not where the mounting says" in mounting and "90°" in mounting
    assert "absurd" in absurd and "underground" in absurd
