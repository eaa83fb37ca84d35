"""What each package's setup.py calls, so that colcon builds from the root pyproject.toml."""

from pathlib import Path
from typing import Any

import tomllib
from setuptools import find_packages, setup

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"


def setup_package(name: str, share: dict[str, list[str]] | None = None) -> None:
    """`share` lists more files to install, by their folder under share/NAME."""
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    setup(
        name=name,
        version=project["version"],
        license=project["license"],
        packages=find_packages(include=[name, f"{name}.*"]),
        package_data={name: ["py.typed", "data/*/*"]},
        data_files=[
            ("share/ament_index/resource_index/packages", [f"resource/{name}"]),
            (f"share/{name}", ["package.xml"]),
            *((f"share/{name}/{folder}", files) for folder, files in (share or {}).items()),
        ],
        entry_points=_entry_points(project, name),
        # Where `ros2 run` and launch_ros look for executables.
        options={
            "install": {"install_scripts": f"$base/lib/{name}"},
            "develop": {"script_dir": f"$base/lib/{name}"},
        },
        zip_safe=False,
    )


def _entry_points(project: dict[str, Any], package: str) -> dict[str, list[str]]:
    groups = {"console_scripts": project["scripts"], **project["entry-points"]}
    own = {
        group: [f"{key} = {to}" for key, to in points.items() if to.startswith(f"{package}.")]
        for group, points in groups.items()
    }
    return {group: lines for group, lines in own.items() if lines}
