"""For colcon. pip installs from the repository's root instead."""

from pathlib import Path
from runpy import run_path

shared = run_path(str(Path(__file__).resolve().parents[1] / "colcon_setup.py"))
shared["setup_package"]("lander_ros")
