import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

from lander_core.assembly.flight_software import site_frame
from lander_core.errors import InputError
from lander_core.loading import load_scenario
from lander_core.signals import Actuation, Command
from lander_ros import graph
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import decode, encode
from lander_ros.wire.messages import read_stamp
from lander_tools.bags.reader import Bag

SOFTWARE = {role: {"use_sim_time": True} for role in graph.FLIGHT_SOFTWARE}


def test_services_parameters_and_topics_for_viewers(probe, hop):
    from rcl_interfaces.srv import DescribeParameters, SetParameters
    from rclpy.parameter import Parameter
    from std_srvs.srv import SetBool, Trigger

    from lander_msgs.srv import Retarget

    user = probe({graph.SIMULATOR: {"start_paused": True}, **SOFTWARE}, hop)
    guidance, odometry = user.collect(topics.GUIDANCE), user.collect(topics.ODOMETRY)
    diagnostics, result = user.collect(topics.DIAGNOSTICS), user.collect(topics.RESULT)
    commands = user.collect(topics.COMMAND)

    def reporters():
        return {s.name for array in diagnostics for s in array.status if s.name.endswith(": node")}

    user.spin_until(lambda: len(reporters()) == 4)
    assert not commands
    for cycles in (1, 2):
        assert user.call(Trigger, "step").success
        user.spin_until(lambda cycles=cycles: len(commands) == len(guidance) == cycles)
    user.spin_for(0.5)
    assert [read_stamp(command) for command in commands] == [0, 200_000_000]

    names = ["scenario", "seed", "overrides", "rate", "lockstep"]
    described = user.call(DescribeParameters, "lander_sim/describe_parameters", names=names)
    assert [bool(d.description) for d in described.descriptors] == [True] * len(names)
    seed = Parameter("seed", value=4).to_parameter_msg()
    (change,) = user.call(SetParameters, "lander_sim/set_parameters", parameters=[seed]).results
    assert not change.successful

    clock_readers = user.node.get_subscriptions_info_by_topic("clock")
    assert {r.node_name for r in clock_readers} == {r.executable for r in graph.FLIGHT_SOFTWARE}

    assert not user.call(Retarget, "retarget", east_m=float("nan")).success
    assert user.call(Retarget, "retarget", east_m=1.0, north_m=-0.5).success
    assert user.call(SetBool, "pause", data=False).success
    user.spin_until(lambda: result)
    assert result[0].outcome == "landed"
    moved = guidance[-1].site_fixed_m - guidance[0].site_fixed_m
    axes = site_frame(load_scenario(hop)).axes_fixed
    assert axes @ moved == pytest.approx([1.0, -0.5, 0.0], abs=1e-3)
    assert odometry[0].pose.pose.position.z == pytest.approx(20.0, abs=2.0)
    assert odometry[0].pose.covariance[0] > 0.0


def test_without_lockstep_a_stale_command_closes_the_thrusters(probe, hop):
    """The test is the control node. It answers the first cycle, and then falls silent."""

    free = {"lockstep": False, "overrides": ["start.altitude_m=200", "max_duration_s=3"]}
    roles = dict.fromkeys((graph.SIMULATOR, graph.NAVIGATION, graph.GUIDANCE), free)
    user = probe(roles, hop, replaced=[graph.CONTROL])
    cycles, guidance = user.collect(topics.CYCLE), user.collect(topics.GUIDANCE)
    diagnostics, result = user.collect(topics.DIAGNOSTICS), user.collect(topics.RESULT)
    control = user.publisher(topics.COMMAND)
    user.spin_until(lambda: guidance)
    firing = Command(0, Actuation(np.full(24, 100), throttle=0.25))
    answered_s = time.monotonic()
    control.publish(encode(signals.command_message(firing)))
    user.spin_until(lambda: result and len(cycles) == 15)
    assert time.monotonic() - answered_s > 13 * 0.2

    applied = [cycle.applied for cycle in cycles[1:]]
    assert [max(a.on_times_ms) for a in applied] == [100] + [0] * 13
    assert [a.throttle for a in applied] == [0.25] * 6 + [0.0] * 8
    assert any("stale" in warning for warning in result[0].warnings)
    statuses = [s for array in diagnostics for s in array.status if s.name == "simulator: node"]
    assert any(s.level == b"\x01" and "commands_stale" in s.message for s in statuses)


@pytest.fixture
def recording(lander, hop, tmp_path):
    lander("fly", hop, "--engine", "local", "--out", "recorded")
    return Bag(tmp_path / "recorded" / "bag")


def play(user, bag, scenario, keep=lambda topic, time_ns: True):
    """Publish a bag's inputs as a bag player does: as recorded, and waiting for no answer."""
    inputs = (topics.CLOCK, topics.CYCLE, *topics.sensor_topics(load_scenario(scenario)).values())
    publishers = {f"/{topic.name}": user.publisher(topic) for topic in inputs}
    user.spin_until(lambda: all(p.get_subscription_count() for p in publishers.values()))
    user.spin_for(0.5)
    for topic, time_ns, data in bag.entries(publishers):
        if keep(topic, time_ns):
            publishers[topic].publish(data)


def test_flight_software_runs_on_a_played_bag(probe, hop, recording):
    user = probe(SOFTWARE, hop)
    commands = user.collect(topics.COMMAND)
    user.spin_until(lambda: user.node.count_publishers("command"))
    play(user, recording, hop)
    recorded = [decode(topics.COMMAND.type, data) for *_, data in recording.entries({"/command"})]
    user.spin_until(lambda: len(commands) == len(recorded))
    for ours, theirs in zip(commands, recorded, strict=True):
        assert ours.actuation.throttle == theirs.actuation.throttle
        assert list(ours.actuation.on_times_ms) == list(theirs.actuation.on_times_ms)


def test_without_lockstep_navigation_goes_on_without_a_missing_sample(probe, hop, recording):
    user = probe({graph.NAVIGATION: {"lockstep": False, "use_sim_time": True}}, hop)
    estimates, diagnostics = user.collect(topics.ESTIMATE), user.collect(topics.DIAGNOSTICS)
    user.spin_until(lambda: user.node.count_publishers("estimate"))
    play(user, recording, hop, lambda topic, ns: topic != "/sensors/altimeter" or ns < 5e9)
    user.spin_until(lambda: len(estimates) == recording.counts["/cycle"])
    assert abs(estimates[-1].altitude_m) < 2.0
    user.spin_until(
        lambda: any(v.key == "samples_late" for a in diagnostics for v in a.status[0].values)
    )


def test_navigation_says_that_it_began_late_and_skipped_cycles(probe, hop, recording):
    user = probe({graph.NAVIGATION: {"use_sim_time": True}}, hop)
    told = user.collect(topics.EVENTS)
    user.spin_until(lambda: user.node.count_publishers("estimate"))
    play(user, recording, hop, lambda _, time_ns: time_ns >= 1e9 and not 3e9 <= time_ns < 3.4e9)

    def gaps():
        return [(e.at_s, e.text) for m in told for e in m.events if "may be far off" in e.text]

    user.spin_until(lambda: len(gaps()) == 2)
    (first_s, late), (second_s, skipped) = gaps()
    assert (first_s, second_s) == (1.0, 3.4)
    assert "missed the first 5 cycles" in late
    assert "skipped 2 cycles" in skipped


def test_a_second_flight_in_one_namespace_is_refused(probe, hop):
    user = probe({graph.NAVIGATION: {}}, hop, replaced=[graph.GUIDANCE])
    user.publisher(topics.ESTIMATE)
    with pytest.raises(InputError, match="Another node already publishes"):
        user.spin_until(lambda: False)


@pytest.mark.parametrize(
    ("name", "arguments"), [("7E3", ["-p", "scenario:=7E3"]), ("no", ["--params-file", "p.yaml"])]
)
def test_text_in_a_parameter_stays_text_and_numbers_are_numbers(
    probe, hop, tmp_path, name, arguments
):
    from rcl_interfaces.srv import GetParameters

    shutil.copy(hop, tmp_path / name)
    (tmp_path / "p.yaml").write_text("/**:\n  ros__parameters:\n    scenario: no\n")
    user = probe({}, hop)
    command = [sys.executable, "-m", "lander_sim.node", *user.nodes.arguments({}), *arguments]
    command += ["-p", "seed:=1.5e4", "-p", "rate:=2", "-p", "engine_hold_s:=1e-5"]
    env = {**os.environ, "ROS_DOMAIN_ID": str(user.node.context.get_domain_id())}
    with subprocess.Popen(command, cwd=tmp_path, env=env) as node:
        try:
            user.spin_until(lambda: node.poll() is not None or user.node.count_publishers("cycle"))
            assert node.poll() is None
            names = ["scenario", "seed", "rate", "engine_hold_s"]
            values = user.call(GetParameters, "lander_sim/get_parameters", names=names).values
        finally:
            node.terminate()
    assert node.returncode == 0
    assert (values[0].string_value, values[1].integer_value) == (name, 15000)
    assert (values[2].double_value, values[3].double_value) == (2.0, 1e-5)
