"""The example guidance node under `ros2 launch`: its own test, and a restart in mid-flight."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "guidance_node"


@contextmanager
def running(*command):
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def fly(folder, kill):
    namespace = f"__ns:=/{folder.name}"
    node = (sys.executable, EXAMPLE / "descent_node.py", "--ros-args", "-r", namespace)
    arguments = (
        f"scenario:={EXAMPLE / 'drop.yaml'}",
        f"namespace:={folder.name}",
        f"out:={folder}",
    )
    launch = ("ros2", "launch", "lander_bringup", "simulation.launch.py", "guidance:=false")
    with running(*launch, *arguments, f"rate:={2 * kill}") as flight:
        if kill:
            low = ("--filter", "m.altitude_m < 15", "--once", "--no-daemon")
            echo = ("ros2", "topic", "echo", f"/{folder.name}/truth", "lander_msgs/msg/Truth")
            with running(*node):  # it is killed with SIGKILL on leaving
                subprocess.run([*echo, *low], check=True, timeout=300, capture_output=True)
        with running(*node):
            output, _ = flight.communicate(timeout=300)
    assert flight.returncode == 0, output
    assert "is sent again" in output or not kill
    assert "RuntimeWarning" not in output
    return json.loads((folder / "summary.json").read_text())


def test_the_launch_test_that_users_copy_passes():
    command = ["launch_test", EXAMPLE / "test_descent_node.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_flight_whose_node_is_killed_and_restarted_is_the_same_flight(tmp_path):
    whole, broken = fly(tmp_path / "whole", kill=False), fly(tmp_path / "broken", kill=True)
    assert (broken["outcome"], broken["digest"]) == ("landed", whole["digest"])
