"""Declares a node's ROS parameters from a typed model, and reads them into it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, TypeAlias, TypeVar

from pydantic import Field
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node as RosNode

from lander_core.errors import InputError
from lander_core.files.document import Node, parse
from lander_core.files.text import read_text
from lander_core.files.validation import validate
from lander_core.params import Params

RoleName: TypeAlias = Literal[
    "simulator", "navigation", "guidance", "control", "recorder", "player"
]


class NodeParams(Params):
    scenario: str = "powered-descent"
    """A built-in name or a file. Every node of a flight needs the same."""
    overrides: tuple[str, ...] = ()
    """KEY=VALUE changes to the scenario."""
    plugins: tuple[str, ...] = ()
    """Files whose plugins the scenario may name. Their code is run."""
    seed: Annotated[int, Field(ge=-1, lt=2**63)] = -1
    """Draws the dispersions; -1 flies the nominal case."""
    lockstep: bool = True
    """Wait for every message. False runs on the wall clock and copes with late ones."""
    peers: tuple[RoleName, ...] = ("navigation", "guidance", "control")
    """Roles whose subscriptions must be matched before the first message is sent."""
    replaced: tuple[RoleName, ...] = ()
    """Roles played by other people's nodes, which need only be publishing."""


Model = TypeVar("Model", bound=Params)


def declare(node: RosNode, model: type[Model], arguments: Sequence[str]) -> Model:
    """Values may come in any type that the model can convert, and are read-only afterwards."""
    origin = f"Parameters of {node.get_name()}"
    given: dict[str, Node] = {}
    for name, field in model.model_fields.items():
        value = node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
        node.undeclare_parameter(name)
        if value is None:
            continue
        if field.annotation is str and not isinstance(value, str):
            value = _as_written(name, arguments)
        if isinstance(value, str | int | float):
            given[name] = Node(str(value), origin)
        else:
            given[name] = Node([Node(str(item), origin) for item in value], origin)
    params = validate(model, Node(given, origin))
    for name, value in params.model_dump(mode="json").items():
        description = model.model_fields[name].description or ""
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=value == []
        )
        node.declare_parameter(name, None if value == [] else value, descriptor, True)
    return params


def _as_written(name: str, arguments: Sequence[str]) -> str:
    """ROS has read a text such as `7E3` or `no` as a number or a truth value. Find the text."""
    texts = set()
    for flag, argument in pairwise(arguments):
        key, _, text = argument.partition(":=")
        if flag in ("-p", "--param") and key.rpartition(":")[2] == name:
            texts.add(text)
        elif flag == "--params-file":
            texts.update(_values(parse(read_text(Path(argument))), name))
    if len(texts) != 1:
        raise InputError(f"{name}: expected text; put the parameter's value in quotes.")
    return texts.pop()


def _values(section: Node, name: str) -> Iterator[str]:
    for key, child in section.value.items() if isinstance(section.value, dict) else ():
        if key == name and isinstance(child.value, str):
            yield child.value
        yield from _values(child, name)
