"""The parts of the graph's behaviour that need no running node."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from lander_core.signals import CYCLE_NS, Actuation, Command
from lander_ros import graph
from lander_ros.late_commands import CommandLatch
from lander_tools.engines.ros import availability

ROOT = Path(__file__).parents[2]


def test_a_late_command_is_obeyed_once_and_an_old_one_never():
    latch = CommandLatch(max_age_s=0.2, engine_hold_s=1.0)
    late = Command(0, Actuation(np.array([50]), throttle=0.5, release=True, closed_manifolds=(2,)))
    command, count = latch.resolve(late, CYCLE_NS)
    assert (command.actuation, command.stamp_ns, count) == (
        late.actuation,
        CYCLE_NS,
        "commands_late",
    )

    old = Command(CYCLE_NS, late.actuation)
    command, count = latch.resolve(old, 3 * CYCLE_NS)
    held = command.actuation
    assert (held.on_times_ms[0], held.release, count) == (0, False, "commands_stale")
    assert (held.throttle, held.closed_manifolds) == (0.5, (2,))


def test_an_engine_that_was_told_to_cut_off_is_not_held():
    latch = CommandLatch(max_age_s=0.2, engine_hold_s=1.0)
    last = Command(0, Actuation(np.array([0]), throttle=1.0, cutoff_s=0.1))
    assert latch.resolve(last, 0)[0].actuation.throttle == 1.0
    assert latch.resolve(last, CYCLE_NS)[0].actuation.throttle == 0.0


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({}, "LOCALHOST"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"}, "OFF"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "SUBNET"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"}, "LOCALHOST"),
        ({"LANDER_DISCOVERY_RANGE": "SUBNET", "ROS_DISTRO": "jazzy"}, "SUBNET"),
    ],
)
def test_discovery_stays_on_this_machine_unless_chosen(monkeypatch, environment, expected):
    monkeypatch.setattr("os.environ", environment)
    assert graph.discovery_setting() == {"ROS_AUTOMATIC_DISCOVERY_RANGE": expected}


@pytest.mark.parametrize(
    ("installed", "machine", "words"),
    [((), "aarch64", "on aarch64"), ((), "x86_64", "'ros' extra"), (["rclpy"], "x86_64", "C++")],
)
def test_an_absent_engine_is_explained_in_one_sentence(monkeypatch, installed, machine, words):
    monkeypatch.setattr(availability, "_installed", installed.__contains__)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setenv("CXX", "no-such-compiler")
    sentence = availability.unavailable()
    assert words in sentence
    assert sentence.endswith(".") and ". " not in sentence


def test_all_packages_have_one_version():
    manifests = [*ROOT.glob("src/*/package.xml"), ROOT / "launch" / "package.xml"]
    (version,) = {ElementTree.parse(file).findtext("version") for file in manifests}
    assert {file.parent for file in manifests} >= set(ROOT.glob("src/lander_*/"))
    for project in (ROOT, ROOT / "src" / "lander_msgs"):
        assert f'\nversion = "{version}"\n' in (project / "pyproject.toml").read_text()
