"""Keys that follow from the vehicle: finding those that a scenario leaves open, and filling them.

The planner lives in a package that this one may not import, so it is found by its entry point.
"""

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache, partial
from typing import Any, TypeAlias

from pydantic import ValidationError

from lander_core.assembly.plugins import Choice
from lander_core.assembly.registry import installed
from lander_core.errors import ComponentError, InputError
from lander_core.files.document import Node
from lander_core.files.layering import assign
from lander_core.files.validation import key_path, validate
from lander_core.params import AUTO
from lander_core.remembering import remembered
from lander_core.scenario import Scenario

Key: TypeAlias = tuple[str | int, ...]

SECTIONS = ("start", "phases", "control", "navigation", "max_duration_s")

planning_host: ContextVar[Callable[[Callable[[], Any]], Any]] = ContextVar(
    "planning_host", default=lambda work: work()
)
"""Runs the planner for `resolve`, which need not happen in this process."""


def resolve(root: Node, inspect: Callable[[Scenario], None] = lambda _: None) -> Scenario:
    """The scenario with a value in place of each `auto`. One that nothing finds is the default.

    `inspect` is shown the scenario as written, before anything is planned from it.
    """
    try:
        scenario, written = Scenario.model_validate(root.plain()), []
    except ValidationError as failure:
        # Only a key that refuses the word is meant: a name, or a plugin's mode, may be "auto".
        refused = (key_path(error) for error in failure.errors() if error["input"] == "auto")
        written = list(dict.fromkeys(_existing(root, key) for key in refused))
        written = [key for key in written if key and key[0] in SECTIONS]
        for key in written:
            root = _blank(root, key)
        scenario = validate(Scenario, root)
    inspect(scenario)
    # A passive body has no flight software in its file, and none to tune.
    open_keys = frozenset([*written, *(key for key in _left_out(scenario) if root.child(key[0]))])
    found = dict(_from_plugins(scenario, open_keys))
    open_keys = open_keys.difference(found)
    if any(key[0] not in ("control", "navigation") for key in open_keys):
        try:
            planned = planning_host.get()(partial(_planner(), scenario, open_keys))
        except (ArithmeticError, ValueError) as error:  # such as a mass that burns down to nothing
            raise InputError(
                f"{root.origin}: the keys that are `auto` cannot be planned, since this planet, "
                f"vehicle or start is far outside the range of a landing ({error})"
            ) from error
        found |= planned.values
        if planned.margins and scenario.plan is None and written:
            found["plan", "refuse"] = True
    origins = {key: f"{root.nearest(key).origin} (as planned)" for key in found}
    for key, value in found.items():
        root = assign(root, key, _node(value, origins[key]))
    return validate(Scenario, root) if found else scenario


@remembered
def refusal(scenario: Scenario) -> str:
    """Why the flight should not begin; empty if it may."""
    if scenario.plan is None or not scenario.plan.refuse:
        return ""
    return str(_planner()(scenario, frozenset()).reason)


@cache
def _planner() -> Any:
    if point := installed().get("lander.planner", {}).get("landing"):
        return point.load()
    raise ComponentError("This scenario needs the planner, and lander_design is not installed.")


def _choices(scenario: Scenario) -> Iterator[tuple[Key, Choice]]:
    yield ("navigation",), scenario.navigation
    yield ("control", "attitude"), scenario.control.attitude
    yield ("control", "allocator"), scenario.control.allocator
    for index, phase in enumerate(scenario.phases):
        yield ("phases", index, "guidance"), phase.guidance


def _left_out(scenario: Scenario) -> Iterator[Key]:
    """The plugins' keys whose default is `auto`, where the scenario gives no value."""
    for at, choice in _choices(scenario):
        for name, field in type(choice.params).model_fields.items():
            if AUTO in field.metadata and name not in choice.params.model_fields_set:
                yield (*at, name)


def _from_plugins(scenario: Scenario, open_keys: frozenset[Key]) -> Iterator[tuple[Key, Any]]:
    sections = {key[:-1] for key in open_keys}
    for at, choice in _choices(scenario):
        if at in sections and hasattr(choice.params, "for_vehicle"):
            try:
                values = dict(choice.params.for_vehicle(scenario.vehicle))
            except Exception as error:
                raise choice.failure(error) from error
            yield from (((*at, name), v) for name, v in values.items() if (*at, name) in open_keys)


def _existing(node: Node, key: Key) -> Key:
    """The key without the steps that pydantic adds for the members of a union."""
    child = node.child(key[0]) if key else None
    return (key[0], *_existing(child, key[1:])) if child else ()


def _blank(node: Node, key: Key, required: bool = False) -> Node:
    """Take the key away, so that it has its default. Where it must stay, it is 0 for now."""
    step, below = key[0], key[1:]
    children: Any = node.value.copy()  # type: ignore[union-attr]
    if below:
        children[step] = _blank(children[step], below, step == "start")
    elif isinstance(step, int) or (required and step in ("altitude_m", "speed_m_s")):
        children[step] = Node("0", children[step].origin)
    else:
        del children[step]
    return Node(children, node.origin)


def _node(value: Any, origin: str) -> Node:
    if isinstance(value, tuple | list):
        return Node([_node(item, origin) for item in value], origin)
    return Node(None if value is None else str(value), origin)
