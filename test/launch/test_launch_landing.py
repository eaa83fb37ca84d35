"""simulation.launch.py flies the whole landing, records it, and ends by itself."""

import json
import tempfile
import time
import unittest
from pathlib import Path

import launch_testing.actions
import launch_testing.asserts
import launch_testing.markers
import pytest
from ament_index_python import get_package_share_path
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription

from lander_tools.api import fly
from lander_tools.replay.run import replay

NODES = ("lander_sim", "lander_nav", "lander_guidance", "lander_control", "lander_recorder")


@pytest.mark.launch_test
@launch_testing.markers.keep_alive
def generate_test_description():
    folder = tempfile.TemporaryDirectory()
    file = get_package_share_path("lander_bringup") / "launch" / "simulation.launch.py"
    arguments = {"seed": "5", "set": "name=7E3", "record": "true", "out": folder.name}
    include = IncludeLaunchDescription(str(file), launch_arguments=arguments.items())
    return LaunchDescription([include, launch_testing.actions.ReadyToTest()]), {"folder": folder}


class TestFlight(unittest.TestCase):
    def test_every_node_ends_with_the_flight(self, proc_info, proc_output, folder):
        proc_output.assertWaitFor("landed after", timeout=600)
        for name in NODES:
            proc_info.assertWaitForShutdown(process=name, timeout=60)
        deadline = time.monotonic() + 120
        while not Path(folder.name, "report.html").exists():
            assert time.monotonic() < deadline
            time.sleep(0.2)


@launch_testing.post_shutdown_test()
class TestAfterwards(unittest.TestCase):
    def test_clean_exits(self, proc_info):
        assert len(proc_info.process_names()) == len(NODES)
        launch_testing.asserts.assertExitCodes(proc_info)

    def test_the_run_folder(self, folder):
        with folder:
            run = Path(folder.name)
            summary = json.loads((run / "summary.json").read_text())
            assert (summary["name"], summary["outcome"]) == ("7E3", "landed")
            assert summary["digest"] == fly("powered-descent", seed=5).digest
            replayed = replay(run)
            assert (replayed["identical"], replayed["cycles"]) == (True, summary["cycles"])
