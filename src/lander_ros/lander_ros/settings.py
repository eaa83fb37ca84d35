"""A scenario's keys as ROS parameters, such as `navigation.plugin`, and back."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from pydantic import BaseModel

from lander_core.assembly.plugins import Choice
from lander_core.scenario import Scenario

MAX_PHASES_SHOWN = 32  # a deployment has thousands; any of them can still be set


def is_scenario_key(name: str) -> bool:
    section, dot, _ = name.partition(".")
    return bool(dot) and section in Scenario.model_fields


def shown_settings(scenario: Scenario, sections: tuple[str, ...]) -> dict[str, tuple[Any, str]]:
    """The value and the description of each key in these sections."""
    shown: dict[str, tuple[Any, str]] = {}
    for section in sections:
        value = getattr(scenario, section)
        if section == "phases":
            names = [phase.name for phase in value]
            value = {
                name if name.isidentifier() and names.count(name) == 1 else str(index): phase
                for index, (name, phase) in islice(
                    enumerate(zip(names, value, strict=True)), MAX_PHASES_SHOWN
                )
            }
        shown.update(_leaves(section, value))
    return shown


def _leaves(key: str, section: Any) -> Iterator[tuple[str, tuple[Any, str]]]:
    if isinstance(section, dict):
        for name, item in section.items():
            yield from _leaves(f"{key}.{name}", item)
        return
    if isinstance(section, Choice):
        yield f"{key}.plugin", (section.plugin, f"The {section.kind} plugin.")
        section = section.params
    plain = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        if isinstance(value := getattr(section, name), BaseModel | Choice):
            yield from _leaves(f"{key}.{name}", value)
        elif name in plain and name != "name":
            yield f"{key}.{name}", (_for_ros(plain[name]), field.description or "")


def _for_ros(value: Any) -> Any:
    """What ROS has no type for, such as null or a list of lists, is shown as its YAML."""
    items = value if isinstance(value, list) else [value]
    kinds = set(map(type, items))
    simple = len(kinds) <= 1 and kinds <= {bool, int, float, str}
    return value if simple else json.dumps(value)


def as_overrides(parameters: Mapping[str, Any]) -> list[str]:
    """`KEY=VALUE` for each scenario key. A choice of plugin comes before that plugin's settings."""
    keys = sorted(filter(is_scenario_key, parameters), key=lambda key: not key.endswith(".plugin"))
    return [f"{key}={_as_yaml(parameters[key])}" for key in keys]


def _as_yaml(value: Any) -> str:
    if isinstance(value, str) and (value == "null" or value.startswith(("[", "{"))):
        return value
    return json.dumps(value, ensure_ascii=False)
