"""Parameter files, `ros2 param dump`, `load` and `set`, with the real commands."""

import json
import subprocess
import time
from pathlib import Path

import yaml

from lander_tools.api import fly

HOP = Path(__file__).parents[1] / "graph" / "hop.yaml"
LAUNCH = ("ros2", "launch", "lander_bringup", "simulation.launch.py", "namespace:=tuned")
NODES = ("lander_sim", "lander_nav", "lander_guidance", "lander_control")
SETTINGS = """
lander_guidance:
  ros__parameters:
    phases: {descent: {guidance: {duration_s: 18}}}
/**/lander_control:
  ros__parameters:
    control.allocator.plugin: joint
lander_sim:
  ros__parameters: {rate: 0.001, seed: 3}
"""
SAME = ["phases.descent.guidance.duration_s=18", "control.allocator.plugin=joint"]


def param(verb, node, *arguments):
    """Tried again until the node has been discovered."""
    command = ["ros2", "param", verb, "--no-daemon", f"/tuned/{node}", *map(str, arguments)]
    deadline = time.monotonic() + 300
    while (done := subprocess.run(command, capture_output=True, text=True, check=False)).returncode:
        assert time.monotonic() < deadline, done.stderr
    return done.stdout + done.stderr


def digest(folder):
    return json.loads((folder / "summary.json").read_text())["digest"]


def test_a_file_sets_the_plugins_and_the_dumps_load_back(tmp_path):
    file, dump = tmp_path / "settings.yaml", tmp_path / "dump.yaml"
    file.write_text(SETTINGS)
    arguments = (f"scenario:={HOP}", f"params_file:={file}", f"out:={tmp_path / 'first'}")
    with subprocess.Popen([*LAUNCH, *arguments]) as flight:
        try:
            while "0.001" not in param("get", "lander_sim", "rate"):
                assert flight.poll() is None
            dumps = {node: param("dump", node) for node in NODES}
            dump.write_text("".join(dumps.values()))
            shown = yaml.safe_load(dump.read_text())["/tuned/lander_guidance"]["ros__parameters"]
            assert shown["phases"]["descent"]["guidance"]["duration_s"] == 18.0
            for node, text in dumps.items():
                file.write_text(text)
                lines = param("load", node, file).splitlines()
                refused = {line.split()[2] for line in lines if "successful" not in line}
                assert len(lines) > 10 and refused <= {"start_type_description_service"}  # rclpy's
            assert "fixed" in param("set", "lander_sim", "seed", 4)
            assert "failed" in param("set", "lander_sim", "rate", "fast")
            assert "successful" in param("set", "lander_sim", "rate", 1000)
            assert flight.wait(timeout=120) == 0  # a cycle took 200 s before
        finally:
            flight.terminate()
    assert digest(tmp_path / "first") == fly(HOP, 3, SAME).digest != fly(HOP, 3).digest

    again = (f"params_file:={dump}", "rate:=1000", f"out:={tmp_path / 'second'}")
    subprocess.run([*LAUNCH, *again], check=True, timeout=300)
    assert digest(tmp_path / "second") == digest(tmp_path / "first")

    alone = ("--ros-args", "-r", "__ns:=/tuned", "--params-file", dump)
    prefix = subprocess.check_output(["ros2", "pkg", "prefix", "lander_nav"], text=True).strip()
    with subprocess.Popen([f"{prefix}/lib/lander_nav/lander_nav", *alone]) as node:
        try:
            while "navigation" not in (text := param("dump", "lander_nav")):
                assert node.poll() is None
            assert text in dump.read_text()
        finally:
            node.terminate()
