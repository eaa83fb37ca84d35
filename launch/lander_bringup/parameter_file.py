"""Reads a ROS parameter file for a whole flight.

The launch reads it, and not each node for itself, so that the run folder holds the scenario that
was really flown and all nodes agree on it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lander_core.errors import InputError
from lander_core.files.document import parse
from lander_core.files.text import read_text
from lander_ros import graph
from lander_ros.settings import as_overrides, is_scenario_key

_MARK = "ros__parameters"
# The launch decides these, and the last is rclpy's own.
_WIRING = ("peers", "replaced", "bag", "use_sim_time", "start_type_description_service")
_OF_THE_FLIGHT = ("scenario", "overrides", "plugins", "seed", "lockstep", "rate", "start_paused")


@dataclass
class ParameterFile:
    flight: dict[str, Any] = field(default_factory=dict)  # what is also a launch argument
    overrides: list[str] = field(default_factory=list)
    own: dict[graph.Role, dict[str, Any]] = field(default_factory=dict)


def read_parameter_file(path: Path, namespace: str) -> ParameterFile:
    """Values stay text. Where sections disagree, the later one holds."""
    found, keys = ParameterFile(), {}
    for node_name, parameters in _sections(parse(read_text(path)).plain()):
        for role in graph.ROLES.values():
            if not _addresses(node_name, namespace, role.executable):
                continue
            own = found.own.setdefault(role, {})
            for name, value in _flat(parameters):
                if is_scenario_key(name):
                    keys[name] = value
                elif name in _OF_THE_FLIGHT:
                    found.flight[name] = value
                elif name not in _WIRING:
                    own[name] = value
    if not found.own:
        raise InputError(
            f"{path} has no {_MARK} for a node of Lander in the namespace /{namespace.strip('/')}."
        )
    found.overrides = [*(found.flight.pop("overrides", None) or ()), *as_overrides(keys)]
    return found


def _sections(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    for key, child in tree.items() if isinstance(tree, dict) else ():
        if key == _MARK:
            yield name, child
        else:
            yield from _sections(child, f"{name}/{key.strip('/')}")


def _addresses(name: str, namespace: str, node: str) -> bool:
    """A name without a namespace holds in any."""
    where, _, which = name.rpartition("/")
    return which in (node, "*", "**") and where.strip("/") in ("", "*", "**", namespace.strip("/"))


def _flat(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, child in tree.items() if isinstance(tree, dict) else ():
        if isinstance(child, dict):
            yield from _flat(child, f"{prefix}{key}.")
        else:
            yield prefix + key, child
