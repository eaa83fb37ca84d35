"""A node is left out of the launch, and one under another name takes its place."""

import unittest
from pathlib import Path

import launch_testing
import launch_testing.actions
import pytest
from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import GroupAction, IncludeLaunchDescription
from launch_ros.actions import Node

from lander_tools.api import fly

HOP = str(Path(__file__).parents[1] / "graph" / "hop.yaml")
ROLES = [("navigation", "lander_nav"), ("guidance", "lander_guidance"), ("simulator", "lander_sim")]


@pytest.mark.launch_test
@launch_testing.parametrize("role, package", ROLES)
def generate_test_description(role, package):
    file = get_package_share_path("lander_bringup") / "launch" / "simulation.launch.py"
    arguments = {"scenario": HOP, "namespace": f"own_{role}", role: "false"}
    own = Node(
        package=package,
        executable=package,
        name="mine",
        namespace=f"own_{role}",
        parameters=[{"scenario": HOP}],
    )
    return LaunchDescription(
        [
            GroupAction([IncludeLaunchDescription(str(file), launch_arguments=arguments.items())]),
            own,
            launch_testing.actions.ReadyToTest(),
        ]
    )


class TestFlight(unittest.TestCase):
    def test_it_gives_the_local_engines_digest(self, proc_output):
        proc_output.assertWaitFor(f"digest {fly(HOP).digest}", timeout=120)
