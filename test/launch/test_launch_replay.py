"""replay.launch.py repeats a recording, and notices another filter."""

import tempfile
import unittest
from pathlib import Path

import launch_testing.actions
import launch_testing.asserts
import launch_testing.markers
import pytest
from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription

from lander_core.loading import load_scenario
from lander_tools.engines.run_folder import fly_in_folder

HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"
SOFTWARE = ("lander_nav", "lander_guidance", "lander_control")


@pytest.mark.launch_test
@launch_testing.parametrize("change", ["", "navigation.plugin=unaided"])
@launch_testing.markers.keep_alive
def generate_test_description(change):
    folder = tempfile.TemporaryDirectory()
    fly_in_folder("local", load_scenario(HOP), Path(folder.name), 3, None, True, lambda *_: None)
    file = get_package_share_path("lander_bringup") / "launch" / "replay.launch.py"
    arguments = {"bag": folder.name, "set": change}
    include = IncludeLaunchDescription(str(file), launch_arguments=arguments.items())
    return LaunchDescription([include, launch_testing.actions.ReadyToTest()]), {"folder": folder}


class TestReplay(unittest.TestCase):
    def test_the_verdict(self, proc_info, proc_output, change):
        verdict = f'"identical": {"false" if change else "true"}'
        proc_output.assertWaitFor(verdict, stream="stdout", timeout=300)
        for name in ("lander_player", *SOFTWARE):
            proc_info.assertWaitForShutdown(process=name, timeout=60)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_clean_exits(self, proc_info, change, folder):
        folder.cleanup()
        launch_testing.asserts.assertExitCodes(proc_info, [1 if change else 0], "lander_player")
        for name in SOFTWARE:
            launch_testing.asserts.assertExitCodes(proc_info, process=name)
