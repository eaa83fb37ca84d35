"""Declares a node's ROS parameters from a typed model, and reads them into it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeAlias, TypeVar

from pydantic import Field
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node as RosNode
from rclpy.parameter import Parameter

from lander_core.errors import InputError
from lander_core.files.document import Node, parse
from lander_core.files.text import read_text
from lander_core.files.validation import validate
from lander_core.params import Params
from lander_ros.settings import as_overrides

_FIXED = "It is fixed once the node has started."

RoleName: TypeAlias = Literal[
    "simulator", "navigation", "guidance", "control", "recorder", "player", "viewer"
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


class Parameters(Generic[Model]):
    """Values may come in any type that the model can convert."""

    def __init__(self, node: RosNode, model: type[Model], arguments: Sequence[str]) -> None:
        self._node, self._model = node, model
        # rclpy has no public way to learn which names were given without declaring them.
        given = {name: _plain(item.value) for name, item in node._parameter_overrides.items()}
        for name, field in model.model_fields.items():
            if field.annotation is str and not isinstance(given.get(name, ""), str):
                given[name] = _as_written(name, arguments)
        self.values = self._validate(given)
        self.overrides = as_overrides(given)  # the parameters that are keys of the scenario

    def declare(
        self, settings: Mapping[str, tuple[Any, str]], changeable: Collection[str] = ()
    ) -> None:
        """Show the model's fields and these settings. Only the changeable take a new value."""
        self._changeable = changeable
        own = {
            name: (value, self._model.model_fields[name].description or "")
            for name, value in self.values.model_dump(mode="json").items()
        }
        for name, (value, description) in (own | dict(settings)).items():
            # Not read-only, for then `ros2 param load` would refuse the node's own dump.
            descriptor = ParameterDescriptor(
                description=description,
                additional_constraints="" if name in changeable else _FIXED,
                dynamic_typing=True,
            )
            self._node.declare_parameter(name, value, descriptor, ignore_override=True)
        self._node.add_on_set_parameters_callback(self._check)
        self._node.add_post_set_parameters_callback(self._change)

    def _check(self, parameters: list[Parameter]) -> SetParametersResult:
        for parameter in parameters:
            name, value = parameter.name, _plain(parameter.value)
            if name == "use_sim_time" or value == _plain(self._node.get_parameter(name).value):
                continue
            if name not in self._changeable:
                return SetParametersResult(successful=False, reason=f"{name}: {_FIXED}")
            try:
                self._validate({name: value})
            except InputError as error:
                return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _change(self, parameters: list[Parameter]) -> None:
        for parameter in parameters:
            if (name := parameter.name) in self._changeable:
                value = getattr(self._validate({name: parameter.value}), name)
                self.values = self.values.model_copy(update={name: value})

    def _validate(self, given: Mapping[str, Any]) -> Model:
        origin = f"Parameters of {self._node.get_name()}"
        fields = {}
        for name in self._model.model_fields.keys() & given.keys():
            if isinstance(value := given[name], list):
                fields[name] = Node([Node(str(item), origin) for item in value], origin)
            # An earlier release's dump has null for an empty list.
            elif value != "null" or self._model.model_fields[name].annotation is str:
                fields[name] = Node(str(value), origin)
        return validate(self._model, Node(fields, origin))


def _plain(value: Any) -> Any:
    """ROS reads an empty list as no value at all, and others as arrays."""
    return value if isinstance(value, str | int | float) else list(value or ())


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
