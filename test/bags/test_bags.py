"""Bags as other tools see them, and what is left of one after a signal or a full disk."""

import json
import random
import resource
import shutil
import signal
import subprocess
import sys
import time
import tracemalloc
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.highlevel import AnyReader
from ruamel.yaml import YAML

from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_ros.wire import topics
from lander_tools.api import fly
from lander_tools.bags.reader import Bag
from lander_tools.bags.recorder import Recorder
from lander_tools.bags.tape import Tape
from lander_tools.bags.writer import BagWriter
from lander_tools.engines.local import LocalFlight
from lander_tools.replay.run import replay

SHARED_BAGS = Path(__file__).resolve().parents[3] / "shared" / "data" / "bags"
needs_shared = pytest.mark.skipif(not SHARED_BAGS.is_dir(), reason="../shared/data is absent")
LANDER = Path(sys.executable).with_name("lander")


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """The bag of the first minute of a descent, and the signals that went into it."""
    folder, cycles = tmp_path_factory.mktemp("flight") / "bag", []
    scenario = load_scenario("powered-descent", ["max_duration_s=60"])
    result = fly(scenario, 3, on_cycle=lambda *signals: cycles.append(signals))
    with Recorder(folder, scenario, 3) as recorder:
        for signals in cycles:
            recorder(*signals)
        recorder.finish(result)
    return folder, cycles, result


def metadata_of(folder):
    return YAML(typ="safe").load(folder / "metadata.yaml")["rosbag2_bagfile_information"]


def test_mcap_decodes_every_message_from_the_embedded_schemas(flight):
    folder, cycles, result = flight
    found = defaultdict(list)
    with (folder / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_header().profile == "ros2"
        for _, channel, record, message in reader.iter_decoded_messages():
            found[channel.topic].append((record.log_time, message))
    stamps = [200_000_000 * index for index in range(result.cycles)]
    for topic in topics.PER_CYCLE:
        assert [time for time, _ in found["/" + topic.name]] == stamps, topic.name
    assert [message.index for _, message in found["/cycle"]] == list(range(300))
    silent = [topic for topic in topics.DISPLAY if not found["/" + topic.name]]
    assert silent == [topics.HAZARDS]  # which needs a scan
    assert [message.digest for _, message in found["/result"]] == [result.digest]

    truth, cycle, estimate, _, command = cycles[-1]
    assert found["/truth"][-1][1].position_inertial_m == list(truth.position_inertial)
    assert found["/estimate"][-1][1].covariance == list(estimate.covariance.ravel())
    assert found["/command"][-1][1].actuation.throttle == command.actuation.throttle > 0
    assert found["/sensors/altimeter"][-1][1].range == cycle.samples["altimeter"].range_m
    promised = metadata_of(folder)["topics_with_message_count"]
    for entry in promised:
        assert entry["message_count"] == len(found[entry["topic_metadata"]["name"]])


def test_rosbags_reads_the_folder(flight):
    with AnyReader([flight[0]]) as reader:
        read = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]
    assert len(read) == metadata_of(flight[0])["message_count"] > 2400


@needs_shared
def test_the_layout_is_that_of_a_bag_written_by_rosbag2(flight):
    theirs, ours = metadata_of(SHARED_BAGS / "mcap" / "cdr_test"), metadata_of(flight[0])
    assert (ours["version"], ours["ros_distro"]) == (9, "jazzy")
    assert list(ours) == [*theirs, "ros_distro"]  # added in version 8
    assert list(ours["files"][0]) == list(theirs["files"][0])
    mine, model = (m["topics_with_message_count"][0]["topic_metadata"] for m in (ours, theirs))
    assert list(mine) == list(model)
    # Version 9 turned the QoS from text into a list.
    profile = YAML(typ="safe").load(model["offered_qos_profiles"])[0]
    assert list(mine["offered_qos_profiles"][0]) == list(profile)


@needs_shared
@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize(
    ("name", "count", "topic"),
    [("cdr_test", 7, "/array_topic"), ("talker", 20, "/rosout"), ("wbag", 6074, "/HHH")],
)
def test_a_bag_without_a_flight_is_read_whole_and_refused_by_name(storage, name, count, topic):
    bag = Bag(SHARED_BAGS / storage / name)
    assert sum(1 for _ in bag.entries(bag.types)) == count
    with pytest.raises(InputError, match=rf"(?s)found:.*{topic} .*needed:.*/cycle.*msg/Imu"):
        replay(bag.path)


def test_fewer_messages_than_promised_is_an_error(flight, tmp_path):
    folder = shutil.copytree(flight[0], tmp_path / "bag")
    data = (folder / "bag_0.mcap").read_bytes()
    (folder / "bag_0.mcap").write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match=r"promises 2,\d+ messages, but only"):
        replay(folder)
    (folder / "bag_0.mcap").unlink()
    with pytest.raises(InputError, match=r"lacks bag_0\.mcap"):
        replay(folder)


@settings(max_examples=80)
@given(st.floats(0, 1), st.integers(1, 255), st.booleans())
def test_a_damaged_file_is_refused_or_gives_only_true_messages(flight, place, flip, cut):
    folder = flight[0]
    good = Bag(folder / "bag_0.mcap")
    data = bytearray(good.path.read_bytes())
    index = int(place * (len(data) - 1))
    data[index] ^= flip
    damaged = folder.with_name("damaged.mcap")
    damaged.write_bytes(data[:index] if cut else data)
    try:
        bag = Bag(damaged)
    except InputError:
        return
    entries, expected = list(bag.entries(good.types)), list(good.entries(good.types))
    assert entries == expected[: len(entries)]
    assert len(entries) == len(expected) or bag.incomplete


@pytest.mark.parametrize(
    "text", ["", "[", "a: 1", "rosbag2_bagfile_information: 3", "[" * 600, "\0", "? [a]\n: b"]
)
def test_bad_metadata_gets_a_message(flight, tmp_path, text):
    folder = shutil.copytree(flight[0], tmp_path / "bag")
    (folder / "metadata.yaml").write_text(text)
    with pytest.raises(InputError, match=r"metadata\.yaml"):
        Bag(folder)


def test_a_later_format_is_refused(flight, tmp_path):
    folder = shutil.copytree(flight[0], tmp_path / "bag")
    text = (folder / "metadata.yaml").read_text()
    (folder / "metadata.yaml").write_text(text.replace("lander_format: '1'", "lander_format: '2'"))
    with pytest.raises(InputError, match="format 2, which needs a later release"):
        Bag(folder)


def test_a_bag_is_never_written_over(flight):
    with pytest.raises(InputError, match="never written over"):
        BagWriter(flight[0], load_scenario("powered-descent"), None)


def test_an_interrupt_at_any_moment_leaves_whole_cycles(flight, tmp_path):
    scenario, delays = load_scenario("powered-descent"), random.Random(0)
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for attempt in range(8):
            folder = tmp_path / str(attempt)
            # Numba turns an interrupt inside a kernel into a SystemError.
            with (
                pytest.raises((KeyboardInterrupt, SystemError)),
                Recorder(folder, scenario, 3) as recorder,
            ):
                signal.setitimer(signal.ITIMER_REAL, delays.uniform(0.001, 0.08))
                for signals in flight[1] * 100:
                    recorder(*signals)
            bag = Bag(folder)
            assert not bag.incomplete
            assert len({bag.counts["/" + topic.name] for topic in topics.PER_CYCLE}) == 1
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)


@contextmanager
def flying(folder):
    """A slow flight whose bag has grown past its first chunks."""
    command = [LANDER, "fly", "--engine", "local", "--rate", "60", "--out", folder]
    file, deadline = folder / "bag" / "bag_0.mcap", time.monotonic() + 300
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            while not (file.exists() and file.stat().st_size > 200_000):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_readable_bag(tmp_path, number):
    with flying(tmp_path) as process:
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    with AnyReader([tmp_path / "bag"]) as reader:
        assert sum(1 for _ in reader.messages()) == reader.message_count
        cycles = reader.topics["/command"].msgcount
    summary = replay(tmp_path)
    assert (summary["identical"], summary["cycles"], summary["complete"]) == (True, cycles, False)


def test_a_killed_flight_replays_to_its_last_whole_chunk_and_says_so(tmp_path, lander):
    with flying(tmp_path / "run") as process:
        process.kill()
    assert not (tmp_path / "run" / "bag" / "metadata.yaml").exists()
    done = lander("replay", "run/bag", "--json")
    assert done.returncode == 0 and "incomplete" in done.stderr and "whole chunk" in done.stderr
    assert done.json["identical"] is True and done.json["complete"] is False
    assert done.json["cycles"] > 100


def test_a_disk_that_takes_no_more_gives_a_clear_error(flight, tmp_path):
    """A limit on file size makes the write fail as a full disk does."""
    done = subprocess.run(
        [LANDER, "fly", "--engine", "local", "--out", tmp_path, "--json"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 3 and "Traceback" not in done.stderr
    assert json.loads(done.stdout)["error"].startswith(f"Cannot write {tmp_path}/bag/bag_0.mcap")
    summary = replay(tmp_path)
    assert summary["identical"] and not summary["complete"] and summary["cycles"] > 500


def test_recording_ten_times_as_long_needs_no_more_memory(flight, tmp_path):
    def peak_bytes(repeats):
        with Recorder(tmp_path / str(repeats), load_scenario("powered-descent"), 3) as recorder:
            tracemalloc.start()
            for signals in flight[1][:150] * repeats:
                recorder(*signals)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    # The extra 1,350 cycles are 3 MB of messages.
    assert peak_bytes(10) < peak_bytes(1) + 500_000


@pytest.mark.parametrize("name", ["orel-polar", "pinpoint-landing"])
def test_the_tape_writes_the_bytes_of_the_ordinary_messages(name, tmp_path):
    """With samples that are late, missing, refused and bulky, and a thruster that is isolated."""
    faults = "[{at_s: 9, sensor: imu, mode: nan}, {at_s: 12, thruster: 3, mode: stuck_on}]"
    scenario = load_scenario(name, ["max_duration_s=70", f"faults={faults}"])
    flight = LocalFlight(scenario, 1)
    with (
        Tape(tmp_path / "blocks", scenario, 1, flight.events) as tape,
        Recorder(tmp_path / "cycles", scenario, 1, flight.events) as recorder,
    ):
        result = flight.run([recorder], watchers=[tape.stage])
    taped, ordinary = Bag(tmp_path / "blocks"), Bag(tmp_path / "cycles")
    names = {f"/{topic.name}" for topic in (*topics.PER_CYCLE, topics.EVENTS)}
    names |= {f"/sensors/{sensor}" for sensor in scenario.sensors}
    assert taped.counts["/estimate"] == result.cycles > 100
    assert list(taped.entries(names)) == list(ordinary.entries(names))
