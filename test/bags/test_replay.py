"""Replay of Lander's own bags in every storage form."""

import inspect
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from ruamel.yaml import YAML
from scipy.spatial.transform import Rotation

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_ros.wire.cdr import decode, encode
from lander_ros.wire.typestore import typestore
from lander_tools.api import fly
from lander_tools.bags.recorder import Recorder
from lander_tools.replay.run import replay

FAULTS = """faults=[
  {at_s: 5, sensor: imu, mode: nan}, {at_s: 6, sensor: imu, mode: repeated_stamp, for_s: 1},
  {at_s: 0, sensor: altimeter, mode: backward_stamp}, {at_s: 9, sensor: altimeter, mode: infinite},
  {at_s: 11, sensor: altimeter, mode: silent, for_s: 5}, {at_s: 12, thruster: 3, mode: stuck_on}]"""
SHORT = ["max_duration_s=40", "vehicle.measurement_delay_cycles=1", FAULTS]


@pytest.fixture(scope="module")
def landing(tmp_path_factory):
    folder = tmp_path_factory.mktemp("landing")
    command = [Path(sys.executable).with_name("lander"), "fly", "--engine", "local", "--seed", "7"]
    subprocess.run([*command, "--out", folder], check=True, capture_output=True)
    return folder


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    """A bare bag with faulty samples and a bus delay, and its messages as rosbags reads them."""
    folder = tmp_path_factory.mktemp("short") / "bag"
    scenario = load_scenario("powered-descent", SHORT)
    with Recorder(folder, scenario, 2) as recorder:
        recorder.finish(fly(scenario, 2, on_cycle=recorder))
    with AnyReader([folder]) as reader:
        entries = [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]
    return folder, entries


def write_bag(folder, entries, storage=StoragePlugin.SQLITE3, mode=None):
    writer = Writer(folder, version=9, storage_plugin=storage)
    if mode:
        writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        kinds = {topic: kind for topic, kind, _, _ in entries}
        connections = {
            topic: writer.add_connection(topic, kind, typestore=typestore())
            for topic, kind in kinds.items()
        }
        for topic, _, time, data in entries:
            writer.write(connections[topic], time, data)
    return folder


def replay_short(folder, **more):
    return replay(folder, SHORT, scenario="powered-descent", seed=2, **more)


@pytest.mark.parametrize(
    ("lost", "told"),
    [
        (lambda time_ns: time_ns == 0, "begins at cycle 1 (0.2 s)"),
        (lambda time_ns: 2e9 <= time_ns < 2.5e9, "skips 3 cycles, the first before 2.6 s"),
        (lambda time_ns: 39.5e9 < time_ns < 40e9, "lacks the flight's last 2 cycles"),
    ],
    ids=["start", "middle", "end"],
)
def test_a_bag_that_lacks_cycles_is_not_complete(short, tmp_path, lost, told):
    kept = [entry for entry in short[1] if not lost(entry[2])]
    replayed = replay_short(write_bag(tmp_path / "bag", kept))
    assert replayed["complete"] is False
    assert told in replayed["warnings"][0]


def test_an_untouched_run_replays_identically(landing, lander):
    done = lander("replay", landing, "--json")
    assert done.returncode == 0 and done.stderr == ""
    assert done.json["identical"] is True and done.json["first_difference_s"] is None
    assert done.json["cycles"] == json.loads((landing / "summary.json").read_text())["cycles"]
    assert done.json["complete"] is True


def test_another_filter_differs_and_is_scored_against_the_truth(landing, lander, tmp_path):
    done = lander("replay", landing, "--set", "navigation={plugin: unaided}", "--out", "other")
    assert done.returncode == 1 and "identical: false\nfirst_difference_s: 0.0" in done.stdout
    summary = json.loads((tmp_path / "other" / "summary.json").read_text())
    unaided, aided = summary["error"], summary["recorded_error"]
    assert unaided["velocity_final_m_s"] > 5 * aided["velocity_final_m_s"]
    assert "Replay differs" in (tmp_path / "other" / "report.html").read_text("utf-8")
    again = replay(tmp_path / "other")
    assert (again["identical"], again["complete"], again["warnings"]) == (True, True, [])
    with pytest.raises(InputError, match="written over"):
        replay(landing, out=tmp_path / "other")


def test_a_fault_added_to_a_replay_is_said_to_have_no_effect(short):
    summary = replay(short[0], ["faults=[{at_s: 1, sensor: imu, mode: silent}]"])
    assert summary["identical"] is True
    assert summary["warnings"] == ["Changing faults has no effect: a replay has no simulator."]


def test_the_python_call_promises_only_plain_options():
    names = ["source", "overrides", "out", "scenario", "seed", "topics", "namespace"]
    assert list(inspect.signature(replay).parameters) == names


def test_the_error_is_against_the_truth_at_the_time_of_sampling(short):
    cycles = []
    fly(
        "powered-descent",
        2,
        SHORT,
        lambda truth, _, estimate, *__: cycles.append((truth, estimate)),
    )
    pairs = [(cycles[max(n - 1, 0)][0], estimate) for n, (_, estimate) in enumerate(cycles)]
    distances = [math.dist(t.position_inertial, e.position_inertial) for t, e in pairs]
    true, estimated = (
        Rotation.from_quat([np.roll(state.q_inertial_body, -1) for state in states])
        for states in zip(*pairs, strict=True)
    )
    summary = replay(short[0])
    assert summary["identical"] is True
    error = summary["error"]
    assert error["position_rms_m"] == pytest.approx(np.sqrt(np.mean(np.square(distances))))
    assert error["position_final_m"] == pytest.approx(distances[-1])
    assert error["attitude_max_deg"] == pytest.approx(
        np.degrees((true.inv() * estimated).magnitude().max())
    )


@pytest.mark.parametrize(
    ("storage", "mode"),
    [
        (StoragePlugin.SQLITE3, None),
        (StoragePlugin.SQLITE3, CompressionMode.FILE),
        (StoragePlugin.SQLITE3, CompressionMode.MESSAGE),
        (StoragePlugin.MCAP, None),
        (StoragePlugin.MCAP, CompressionMode.FILE),
    ],
)
def test_a_split_bag_replays_in_any_storage(short, tmp_path, storage, mode):
    """The splits fall inside cycles."""
    entries, yaml = short[1], YAML(typ="safe")
    whole = write_bag(tmp_path / "whole", entries, storage, mode)
    described = yaml.load(whole / "metadata.yaml")
    names = described["rosbag2_bagfile_information"]["relative_file_paths"] = []
    for start in range(0, len(entries), 601):
        part = write_bag(tmp_path / f"part_{start}", entries[start : start + 601], storage, mode)
        (file,) = part.glob("part*")
        names.append(file.rename(whole / file.name).name)
    yaml.dump(described, whole / "metadata.yaml")
    summary = replay_short(whole)
    assert len(names) == 3 and (summary["identical"], summary["cycles"]) == (True, 200)


def altered(entries, topic, time_ns, change):
    for name, kind, time, data in entries:
        if (name, time) == (topic, time_ns):
            message = decode(kind, data)
            change(message)
            data = encode(message)
        yield name, kind, time, data


def test_one_altered_sample_is_found_at_its_time(short, tmp_path):
    def nudge(imu):
        imu.angular_velocity.y += 1e-12

    entries = list(altered(short[1], "/sensors/imu", 23_400_000_000, nudge))
    summary = replay_short(write_bag(tmp_path / "bag", entries))
    assert (summary["identical"], summary["first_difference_s"]) == (False, 23.4)


def test_one_altered_output_is_named(short, tmp_path):
    def nudge(command):
        command.actuation.throttle = math.nextafter(command.actuation.throttle, 1)

    entries = list(altered(short[1], "/command", 39_800_000_000, nudge))
    summary = replay_short(write_bag(tmp_path / "bag", entries))
    assert summary["first_difference"] == "command.actuation.throttle"
    assert summary["first_difference_s"] == 39.8


@pytest.mark.parametrize("topic", ["/sensors/altimeter", "/cycle", "/guidance"])
@pytest.mark.parametrize("time_s", [30.0, 39.8])
def test_a_lost_message_is_never_identical(short, tmp_path, topic, time_s):
    entries = [e for e in short[1] if (e[0], e[2]) != (topic, round(time_s * 1e9))]
    summary = replay_short(write_bag(tmp_path / "bag", entries))
    assert summary["identical"] is False
    assert summary["first_difference_s"] == pytest.approx(time_s, abs=0.21)


def test_a_bag_from_ros2_bag_record_replays(short, tmp_path):
    """Namespaces, wall-clock log times, topics that lag each other, and DDS's padding."""
    lag_ns = {"/cycle": 3 * 10**9, "/sensors/imu": 5 * 10**9, "/command": 10**9}
    entries = [
        (namespace + topic, kind, 1_700_000_000 * 10**9 + time + lag_ns.get(topic, 0), data + b"\7")
        for namespace in ("/a", "/b")
        for topic, kind, time, data in short[1]
    ]
    folder = write_bag(tmp_path / "bag", entries)
    with pytest.raises(InputError, match="--namespace: /a/, /b/"):
        replay_short(folder)
    with pytest.raises(InputError, match="give --scenario"):
        replay(folder, namespace="b")
    assert replay_short(folder, namespace="b")["identical"] is True


def test_a_malformed_message_gets_a_message(short, tmp_path):
    entries = [(t, k, time, d[:40] if t == "/sensors/imu" else d) for t, k, time, d in short[1]]
    with pytest.raises(InputError, match="/sensors/imu is malformed"):
        replay_short(write_bag(tmp_path / "bag", entries))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("sensors.altimeter={plugin: star_tracker}", "the bag holds sensor_msgs/msg/Range"),
        (
            "vehicle.thrusters.layout=[{id: 3, position_m: [0, 0, 1], direction: [1, 0, 0]}]",
            "has 1 thrusters, but .* was recorded with 24",
        ),
    ],
)
def test_hardware_that_the_bag_does_not_fit_is_refused(short, override, message):
    with pytest.raises(InputError, match=message):
        replay(short[0], [override])


def test_paths_that_are_no_bag(landing, tmp_path):
    with pytest.raises(InputError, match="no run folder or bag"):
        replay(tmp_path / "nothing")
    shutil.copy(landing / "scenario.yaml", tmp_path)
    with pytest.raises(InputError, match="no-record"):
        replay(tmp_path)
