"""Events and retargets cross the graph, reach the result and the bag, and replay."""

import json

import pytest

from lander_ros import graph
from lander_ros.wire import topics
from lander_tools.api import fly
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.reader import Bag
from lander_tools.replay.run import replay

SOFTWARE = {role: {"use_sim_time": True} for role in graph.FLIGHT_SOFTWARE}


def test_both_engines_tell_the_same_events_up_to_the_last_cycle(lander, hop, tmp_path):
    faults = [{"at_s": 1, "thruster": 3, "mode": "stuck_on"}]
    options = ["--set", f"faults={json.dumps(faults)}", "--set", "max_duration_s=6"]
    options += ["--set", "retargets=[{at_s: 5.8, east_m: 1}]", "--json"]
    local = lander("fly", hop, "--engine", "local", "--out", "local", *options).json
    ros = lander("fly", hop, "--engine", "ros", "--out", "ros", *options).json
    assert ros["events"] == local["events"]
    assert {event["source"] for event in ros["events"]} >= {"fault", "guidance", "control"}
    assert ros["events"][-1]["at_s"] == pytest.approx(5.8)
    flights = [RecordedFlight(Bag(tmp_path / engine / "bag")) for engine in ("local", "ros")]
    assert flights[0].result() == flights[1].result()
    assert len(flights[1].result().events) == len(ros["events"])
    assert set(flights[0].events()) == set(flights[1].events()) != set()

    replayed = lander("replay", "local", "--engine", "ros", "--json").json["events"]
    assert replayed == replay(tmp_path / "ros")["events"]
    assert replayed and all(event in ros["events"] for event in replayed)


def test_a_retarget_by_service_moves_the_goal_is_recorded_and_replays(probe, hop, tmp_path):
    from std_srvs.srv import SetBool, Trigger

    from lander_msgs.srv import Retarget

    recorder = {graph.RECORDER: {"bag": str(tmp_path / "bag")}}
    user = probe({graph.SIMULATOR: {"start_paused": True}, **SOFTWARE, **recorder}, hop)
    commands = user.collect(topics.COMMAND)
    user.spin_until(lambda: user.node.count_publishers("command"))
    user.spin_for(0.5)
    for _ in range(3):
        user.call(Trigger, "step")
    user.spin_until(lambda: commands and commands[-1].header.stamp.nanosec == 400_000_000)
    assert user.call(Retarget, "retarget", east_m=2.0, north_m=-1.0).success
    user.call(SetBool, "pause", data=False)
    user.spin_until(user.nodes.check)

    result = RecordedFlight(Bag(tmp_path / "bag")).result()
    assert result == fly(hop, overrides=["retargets=[{at_s: 0.6, east_m: 2, north_m: -1}]"])
    assert result.metrics["distance_m"] < 1.0
    assert replay(tmp_path / "bag")["identical"] is True
