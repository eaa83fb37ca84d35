"""Two flights in one launch and one domain, one of them with a control node started apart."""

import unittest
from pathlib import Path

import launch_testing.actions
import launch_testing.asserts
import pytest
from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch_ros.actions import Node

from lander_tools.api import fly

HOP = str(Path(__file__).parents[1] / "graph" / "hop.yaml")


def lander(**arguments):
    file = get_package_share_path("lander_bringup") / "launch" / "simulation.launch.py"
    arguments = {"scenario": HOP, **arguments}
    return GroupAction([IncludeLaunchDescription(str(file), launch_arguments=arguments.items())])


@pytest.mark.launch_test
def generate_test_description():
    own_control = Node(
        package="lander_control",
        executable="lander_control",
        name="my_controller",
        namespace="right",
        parameters=[{"scenario": HOP, "seed": 2}],
    )
    return LaunchDescription(
        [
            lander(namespace="left", seed="1", rate="10"),
            lander(namespace="right", seed="2", rate="3", control="false"),
            own_control,
            launch_testing.actions.ReadyToTest(),
        ]
    )


class TestFlights(unittest.TestCase):
    def test_each_gives_the_digest_that_it_gives_alone(self, proc_output):
        for namespace, seed in (("left", 1), ("right", 2)):
            alone = fly(HOP, seed=seed)
            line = f"landed after {alone.duration_s:.1f} s, digest {alone.digest}"
            proc_output.assertWaitFor(f"[{namespace}.lander_sim]: {line}", timeout=300)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_clean_exits(self, proc_info):
        assert len(proc_info.process_names()) == 8
        launch_testing.asserts.assertExitCodes(proc_info)
