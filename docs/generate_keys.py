"""Write the generated reference pages: `bin/run python docs/generate_keys.py`."""

import json
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import generate_names
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from lander_core.assembly.registry import installed_plugins
from lander_core.params import AUTO, Params
from lander_core.scenario import Scenario
from lander_tools.cli.design import Planner

PAGE = Path(__file__).parent / "reference/scenario-keys.md"
INTRODUCTION = """# Scenario keys

Generated from the models by `docs/generate_keys.py`. [Scenario files](../guides/scenarios.md)
explains how they combine. `N` is a list's index or an item's name, and `NAME` a key of your choice.
A plugin's parameters stand beside its `plugin:` key.
"""


def page() -> str:
    lines = [INTRODUCTION, "## Scenario", "", *_table(Scenario)]
    for kind, points in installed_plugins().items():
        lines += [f"## {kind.capitalize()} plugins", ""]
        names_by_model: dict[type[Params], list[str]] = {}
        for name, point in sorted(points.items()):
            if point.module.startswith("lander_"):
                names_by_model.setdefault(point.load().Params, []).append(f"`{name}`")
        for model, names in names_by_model.items():
            lines += [f"### {', '.join(names)}", "", *_table(model)]
    lines += ["## Design inputs", ""]
    for planner in Planner:
        lines += [f"### `{planner.value}`", "", *_table(import_module(planner.module).Inputs)]
    return "\n".join(lines)


def _table(model: type[Params]) -> list[str]:
    rows = list(_rows(model, ""))
    return ["| Key | Default | Meaning |", "|---|---|---|", *rows, ""] if rows else ["No keys.", ""]


def _rows(model: type[Params], prefix: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        meaning = " ".join((field.description or "").split()).replace("|", "\\|")
        if get_origin(field.annotation) is Literal:
            meaning += f" One of {', '.join(f'`{word}`' for word in get_args(field.annotation))}."
        yield f"| `{prefix}{name}` | {_default(field)} | {meaning} |"
        for step, section in _sections(field.annotation, ""):
            yield from _rows(section, f"{prefix}{name}{step}.")


def _sections(annotation: Any, step: str) -> Iterator[tuple[str, type[Params]]]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is None and isinstance(annotation, type) and issubclass(annotation, Params):
        yield step, annotation
    for argument in arguments[:1] if origin is Annotated else arguments:
        yield from _sections(argument, step + {tuple: ".N", dict: ".NAME"}.get(origin, ""))


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if AUTO in field.metadata:
        return "`auto`"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Params):
        return ""
    rounded = json.loads(json.dumps(to_jsonable_python(value)), parse_float=_rounded)
    return f"`{json.dumps(rounded)}`".replace('"', "") if value != "" else ""


def _rounded(text: str) -> float:
    value = float(f"{float(text):.10g}")
    return int(value) if value.is_integer() and abs(value) < 1e9 else value


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
    PAGE.with_name("python.md").write_text(generate_names.page(), encoding="utf-8")
