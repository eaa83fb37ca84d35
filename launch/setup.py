"""For colcon. pip installs from the repository's root instead."""

from glob import glob
from pathlib import Path
from runpy import run_path

shared = run_path(str(Path(__file__).resolve().parents[1] / "src" / "colcon_setup.py"))
shared["setup_package"](
    "lander_bringup", {"launch": sorted(glob("*.launch.py")), "viewers": sorted(glob("viewers/*"))}
)
