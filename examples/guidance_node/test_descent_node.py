"""A launch test to copy for a node of your own. Run it with `launch_test` or with pytest."""

import os
import sys
import unittest
from pathlib import Path

import launch_testing.actions
import pytest
from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import Node

HERE = Path(__file__).resolve().parent
# Whoever discovers a guidance node's topics can fire the engine.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


@pytest.mark.launch_test
def generate_test_description():
    file = get_package_share_path("lander_bringup") / "launch" / "simulation.launch.py"
    arguments = {"scenario": str(HERE / "drop.yaml"), "guidance": "false", "namespace": "mine"}
    return LaunchDescription(
        [
            IncludeLaunchDescription(str(file), launch_arguments=arguments.items()),
            # In a package of yours, this is Node(package=..., executable=..., namespace="mine").
            Node(
                executable=sys.executable,
                arguments=[str(HERE / "descent_node.py")],
                namespace="mine",
            ),
            launch_testing.actions.ReadyToTest(),
        ]
    )


class TestLanding(unittest.TestCase):
    def test_it_lands(self, proc_output):
        proc_output.assertWaitFor("landed after", timeout=300)
