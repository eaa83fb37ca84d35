"""A script that runs `ros2 launch` can tell how the flight or the replay went."""

import subprocess
from pathlib import Path

HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"


def launch(file, *arguments):
    command = ["ros2", "launch", "lander_bringup", file, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)


def test_a_failed_flight_and_a_differing_replay_exit_1(tmp_path):
    run = tmp_path / "run"
    strict = "set:=goal.max_distance_m=0.001"
    flown = launch("simulation.launch.py", f"scenario:={HOP}", strict, f"out:={run}")
    assert (flown.returncode, "The flight ended missed" in flown.stdout) == (1, True)
    assert (run / "report.html").is_file()

    assert launch("replay.launch.py", f"bag:={run}").returncode == 0
    other = launch("replay.launch.py", f"bag:={run}", "set:=navigation.plugin=unaided")
    assert (other.returncode, "The replay differs" in other.stdout) == (1, True)
