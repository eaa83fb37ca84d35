"""A vehicle, its layout and a scenario, written out with the meaning of every key."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from lander_core.assembly.registry import built_in
from lander_core.loading import load_scenario
from lander_core.params import Params
from lander_core.scenario import Scenario
from lander_core.vehicle import Thrusters

_LANDING = "powered-descent"
_LAYOUT = "thrusters.csv"
# Shown as comments, where the vehicle has no such key.
_EXAMPLES = {
    "gimbal": "{max_deg: 6, rate_deg_s: 10}",
    "forbidden_throttle": "[0.65, 1]",
    "pulsed": "{min_on_s: 0.1}",
    "tanks": "[{position_m: [0, 0, 0], radius_m: 0.9, share: 1, damping: 0.02}]",
    "legs": "{count: 4, radius_m: 4.2, foot_x_m: -3.5, crush_n: 30000, stroke_m: 0.8}",
}
_SCENARIO = """\
# `lander check scenario.yaml` says whether the vehicle can fly this, and with what margins.
# `lander fly scenario.yaml` flies it, and `lander show scenario.yaml` prints every key.
extends: {base}
name: {name}
description: {description}

vehicle: vehicle.yaml
"""
_SITE = """
# The planner finds the start, the gates and the rest from the vehicle and the site. In place of
# {base}, try pinpoint-landing, or hover-landing if the vehicle can hover.
site:
  latitude_deg: 0
  longitude_deg: 0
  elevation_m: 0  # of the ground, above the reference sphere
start:
  heading_deg: 90  # of the approach, from north towards east

# A number that you give stands, and the plan is made around it:
# plan: {{periapsis_m: 18000, reserve_share: 0.05}}
"""


def starter_files(name: str, like: str) -> dict[str, str]:
    """The contents, by file name. `like` is a built-in vehicle or a vehicle file."""
    base, scenario = _mission_for(like)
    description = f"{base}, flown by the vehicle in vehicle.yaml."
    text = _SCENARIO.format(base=base, name=json.dumps(name), description=description)
    heading = "# Units are SI, and body +X is the thrust axis. Replace the figures with your own."
    return {
        "scenario.yaml": text + (_SITE.format(base=base) if base == _LANDING else ""),
        "vehicle.yaml": "\n".join([heading, *_commented(scenario.vehicle, ""), ""]),
        _LAYOUT: "\n".join([*_layout(scenario.vehicle.thrusters), ""]),
    }


def _mission_for(like: str) -> tuple[str, Scenario]:
    """A landing, unless this is the built-in vehicle of a mission that is none."""
    for base, path in built_in("scenarios").items():
        if re.search(rf"(vehicle|extends): {re.escape(like)}(?![\w-])", path.read_text("utf-8")):
            scenario = load_scenario(base)
            if scenario.goal.plugin != "landing" and like in built_in("vehicles"):
                return base, scenario
    return _LANDING, load_scenario(_LANDING, [f"vehicle={json.dumps(like)}"])


def _commented(section: Params, indent: str, explain: bool = True) -> Iterator[str]:
    values = section.model_dump(mode="json")
    for key, field in type(section).model_fields.items():
        value, model = values[key], getattr(section, key)
        absent = value is None or value == []
        if absent and not (explain and key in _EXAMPLES):
            continue
        if explain:
            yield from [""] * (not indent)
            margin = f"{indent}# "
            meaning = " ".join((field.description or "").split())
            yield from textwrap.wrap(meaning, 100, initial_indent=margin, subsequent_indent=margin)
        if absent:
            yield f"{indent}# {key}: {_EXAMPLES[key]}"
        elif key == "layout":
            yield f"{indent}{key}: {_LAYOUT}"
        elif isinstance(model, Params):
            yield f"{indent}{key}:"
            yield from _commented(model, indent + "  ", explain)
        elif isinstance(model, tuple) and isinstance(model[0], Params):
            yield f"{indent}{key}:"
            for index, item in enumerate(model):
                lines = list(_commented(item, indent + "    ", explain and index == 0))
                first = next(n for n, line in enumerate(lines) if "#" not in line)
                lines[first] = f"{indent}  - {lines[first].lstrip()}"
                yield from lines
        else:
            yield f"{indent}{key}: {_flow(value)}"


def _flow(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_flow, value))}]"
    return json.dumps(value).removesuffix(".0")


def _layout(thrusters: Thrusters) -> Iterator[str]:
    own = [key for key in ("thrust_n", "isp_s") if any(getattr(t, key) for t in thrusters.layout)]
    yield "# One thruster a row: its place in body axes, and the direction of its force."
    yield "# A role is aft, forward, roll or lateral, and may be left empty."
    yield ",".join(["id,manifold,role,x_m,y_m,z_m,dir_x,dir_y,dir_z", *own])
    for each in thrusters.layout:
        figures = [getattr(each, key) or getattr(thrusters, key) for key in own]
        numbers = map(_flow, [*each.position_m, *each.direction, *figures])
        yield ",".join([str(each.id), str(each.manifold), each.role, *numbers])
