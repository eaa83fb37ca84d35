import json
from collections import defaultdict

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from lander_tools.api import fly

PER_CYCLE = ("/clock", "/truth", "/cycle", "/estimate", "/guidance", "/command")


def read_bag(run):
    """Log time and content by topic, decoded by the mcap library from the embedded schemas."""
    messages = defaultdict(list)
    with (run / "bag" / "bag_0.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, record, message in reader.iter_decoded_messages(log_time_order=False):
            messages[channel.topic].append((record.log_time, repr(message)))
    return messages


def test_the_whole_landing_gives_one_digest_on_both_engines(lander):
    local = lander("fly", "--engine", "local", "--seed", 7, "--no-record", "--json").json
    done = lander("fly", "--seed", 7, "--no-record", "--json")
    assert done.returncode == 0, done.stderr
    assert (done.json["engine"], done.json["outcome"]) == ("ros", "landed")
    assert done.json["loop_cpu_s"] > local["loop_cpu_s"]
    for key in local.keys() - {"engine", "loop_cpu_s", "folder"}:
        assert done.json[key] == local[key], key


def test_bags_are_equal_and_replay_on_the_ros_engine(lander, hop, tmp_path):
    """With samples that are late, missing, not finite or wrongly stamped."""
    faults = [
        {"at_s": 1, "sensor": "imu", "mode": "nan"},
        {"at_s": 2, "sensor": "altimeter", "mode": "repeated_stamp", "for_s": 1},
        {"at_s": 4, "sensor": "doppler", "mode": "backward_stamp", "for_s": 1},
        {"at_s": 6, "sensor": "altimeter", "mode": "silent", "for_s": 2},
    ]
    options = ["--seed", 2, "--set", f"faults={json.dumps(faults)}", "--json"]
    options += ["--set", "vehicle.measurement_delay_cycles=1"]
    runs = {}
    for engine in ("local", "ros"):
        runs[engine] = lander("fly", hop, "--engine", engine, "--out", engine, *options).json
    assert runs["ros"]["digest"] == runs["local"]["digest"]

    local, ros = read_bag(tmp_path / "local"), read_bag(tmp_path / "ros")
    assert ros.keys() == local.keys()
    for topic in PER_CYCLE:
        stamps = [stamp for stamp, _ in ros[topic]]
        assert stamps == [200_000_000 * cycle for cycle in range(runs["ros"]["cycles"])], topic
    sensors = [f"/sensors/{name}" for name in ("imu", "altimeter", "doppler")]
    for topic in (*PER_CYCLE, *sensors, "/result", "/robot_description", "/plumes", "/ground"):
        assert ros[topic] and ros[topic] == local[topic], topic
    for topic in ("/tf", "/tf_static"):  # each has two sources
        assert ros[topic] and sorted(ros[topic]) == sorted(local[topic]), topic

    same = lander("replay", "ros", "--engine", "ros", "--json")
    assert (same.returncode, same.json["identical"]) == (0, True), same.stderr
    assert same.json["cycles"] == runs["ros"]["cycles"]

    change = ["--set", "navigation.plugin=unaided", "--json"]
    other = lander("replay", "local", "--engine", "ros", *change)
    assert (other.returncode, other.json["identical"]) == (1, False)
    expected = lander("replay", "local", "--engine", "local", *change).json
    assert other.json["first_difference_s"] == expected["first_difference_s"]
    assert other.json["error"] == expected["error"]


def test_each_engines_orders_travel_and_replay(lander, tmp_path):
    options = ["hop", "--seed", 1, "--set", "vehicle=four-engine-lander", "--json"]
    options += ["--set", "faults=[{at_s: 9, engine: 2, mode: lost, for_s: 1}]"]
    options += ["--set", "max_duration_s=16", "--set", "vehicle.measurement_delay_cycles=1"]
    runs = [lander("fly", *options, "--engine", on, "--out", on).json for on in ("local", "ros")]
    assert runs[0]["digest"] == runs[1]["digest"]
    assert any("Engine 2 has been relit" in event["text"] for event in runs[1]["events"])
    local, ros = read_bag(tmp_path / "local"), read_bag(tmp_path / "ros")
    for topic in ("/engine_command", "/engine_echo"):
        assert len(ros[topic]) == runs[1]["cycles"]
        assert ros[topic] == local[topic]
    assert lander("replay", "local", "--engine", "ros", "--json").json["identical"]


def test_two_flights_at_once_and_at_different_rates_give_their_own_digests(background, hop):
    alone = {seed: fly(hop, seed=seed).digest for seed in (1, 2)}
    assert alone[1] != alone[2]
    flights = {
        1: background(hop, "--seed", 1, "--no-record", "--rate", 4, "--set", "name=7E3"),
        2: background(hop, "--seed", 2, "--no-record", "--rate", 7, "--set", "name=no"),
    }
    for seed, flight in flights.items():
        assert flight.finish() == 0, flight.stderr
        summary = json.loads(flight.stdout)
        assert (summary["digest"], summary["name"]) == (alone[seed], {1: "7E3", 2: "no"}[seed])


def test_a_hop_on_legs_with_slosh_is_the_same_on_both_engines(lander):
    options = ["--set", "vehicle=pulsed-lander", "--seed", 3, "--no-record", "--json"]
    local, ros = (lander("fly", "hop", "--engine", e, *options).json for e in ("local", "ros"))
    assert ros["outcome"] == "landed"
    for key in local.keys() - {"engine", "loop_cpu_s", "folder"}:
        assert ros[key] == local[key], key
