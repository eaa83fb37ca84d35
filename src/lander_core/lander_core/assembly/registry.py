"""The names of built-in scenarios and installed plugins. Light enough for `lander list`."""

from functools import cache
from importlib.metadata import EntryPoint, PackageNotFoundError, entry_points, version
from pathlib import Path
from typing import Any

KINDS = (
    "navigation",
    "guidance",
    "attitude",
    "allocator",
    "sensor",
    "gravity",
    "terrain",
    "atmosphere",
    "goal",
)
DATA = Path(__file__).parents[1] / "data"

# What the user's own files have given, by kind and name. plugin_files.py fills it.
FILE_PLUGINS: dict[str, dict[str, Any]] = {kind: {} for kind in KINDS}


@cache
def installed() -> dict[str, dict[str, EntryPoint]]:
    """Lander's entry points, by group and name. Finding them takes long, so it is done once."""
    points = entry_points()
    groups = (group for group in points.groups if group.startswith("lander."))
    return {group: {point.name: point for point in points.select(group=group)} for group in groups}


def installed_plugins() -> dict[str, dict[str, EntryPoint]]:
    """Entry points by kind and name."""
    return {kind: installed().get(f"lander.{kind}", {}) for kind in KINDS}


def separate_params() -> dict[str, dict[str, EntryPoint]]:
    """Likewise, the `Params` that can be imported without their plugin."""
    return {kind: installed().get(f"lander.{kind}.params", {}) for kind in KINDS}


def built_in(folder: str) -> dict[str, Path]:
    """The packaged files of "scenarios" or "vehicles", by name."""
    return {path.stem: path for path in sorted((DATA / folder).glob("*.yaml"))}


def lander_version() -> str:
    try:
        return version("lander-gnc")
    except PackageNotFoundError:  # colcon installs each package as a distribution of its own
        return version("lander_core")
