"""Digests of the code that flies a scenario, since two checkouts may share a version number."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pydantic import BaseModel

from lander_core.assembly.plugins import Choice
from lander_core.assembly.registry import installed_plugins
from lander_core.errors import ComponentError
from lander_core.scenario import Scenario

_OWN = ("core", "models", "design", "sim", "nav", "guidance", "control", "tools")
OWN_PACKAGES = {f"lander_{name}" for name in _OWN}


def code_digests(scenario: Scenario) -> dict[str, str]:
    """By package: Lander's own, and those of the installed plugins that the scenario names."""
    points = (installed_plugins()[each.kind].get(each.plugin) for each in _choices(scenario))
    packages = {point.module.partition(".")[0] for point in points if point}
    return {name: _digest(name) for name in sorted(packages | OWN_PACKAGES)}


def require_same_code(digests: Mapping[str, str]) -> None:
    """On a worker. A package that it lacks is told when the scenario is loaded."""
    if others := [name for name, theirs in digests.items() if _digest(name) not in ("", theirs)]:
        raise ComponentError(
            f"A worker has other code than this command in {', '.join(others)}, so its rows cannot "
            "join the campaign. Install the same code on every worker, and restart them."
        )


def _choices(value: object) -> Iterator[Choice]:
    if isinstance(value, Choice):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from _choices(tuple(dict(value).values()))
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _choices(item)


@cache  # a process goes on running the code that it first saw, whatever is edited later
def _digest(package: str) -> str:
    spec = find_spec(package)
    if spec is None:
        return ""
    folders = [Path(folder) for folder in spec.submodule_search_locations or ()]
    sources = {
        path.relative_to(folder).as_posix(): path
        for folder in folders
        for path in folder.rglob("*.py")
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    }
    digest = hashlib.sha256()
    for name, path in sorted((sources or {"": Path(spec.origin or "")}).items()):
        if path.is_file():
            digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()
