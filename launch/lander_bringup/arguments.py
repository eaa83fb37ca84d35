"""Launch arguments, declared from a typed model and read into it as text."""

import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypeVar

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from pydantic import BeforeValidator, Field

from lander_bringup.parameter_file import ParameterFile, read_parameter_file
from lander_bringup.rviz import rviz
from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.files.document import Node
from lander_core.files.validation import validate
from lander_core.params import Params
from lander_ros import graph

Words: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(shlex.split)]
Own: TypeAlias = dict[graph.Role, dict[str, Any]]  # parameters of single nodes, from a file
Seed: TypeAlias = Annotated[int, Field(ge=0, lt=2**63)]


class SoftwareArguments(Params):
    set: Words = ()
    """KEY=VALUE changes to the scenario, separated by spaces and quoted as in a shell."""
    plugins: Words = ()
    """Files of plugins that the scenario may name, separated and quoted likewise."""
    params_file: str = ""
    """A ROS parameter file, such as `ros2 param dump` writes. The other arguments override it."""
    rviz: bool = False
    """Start RViz with a layout for the flight."""
    namespace: Annotated[str, Field(pattern=r"^(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*|/)?$")] = ""
    """Of all nodes, topics and services, the clock included."""
    navigation: bool = True
    """False leaves this node out, for your own to take its place."""
    guidance: bool = True
    """False leaves this node out, for your own to take its place."""
    control: bool = True
    """False leaves this node out, for your own to take its place."""


Model = TypeVar("Model", bound=SoftwareArguments)


def describe(model: type[Model], start: Callable[[Model, Own], list[Action]]) -> LaunchDescription:
    """Declare the model's fields as arguments, and call `start` with their values."""

    def begin(context: LaunchContext) -> list[Action]:
        given, own = context.launch_configurations, {}
        texts = {name: given[name] for name in model.model_fields}
        if texts["params_file"]:
            file = read_parameter_file(Path(texts["params_file"]), texts["namespace"])
            texts, own = _under(texts, file, model), file.own
        arguments = _read(model, texts)
        load_plugin_files(arguments.plugins).use()
        viewers = [rviz(arguments.namespace)] if arguments.rviz else []
        return [*viewers, *start(arguments, own)]

    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=None if field.is_required() else _text(field.default),
            description=field.description,
        )
        for name, field in model.model_fields.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=begin)])


def _under(texts: dict[str, str], file: ParameterFile, model: type[Model]) -> dict[str, str]:
    """The file's values stand in for the arguments that are at their defaults."""
    merged = texts | {"set": f"{shlex.join(file.overrides)} {texts['set']}"}
    for name, value in file.flight.items():
        unset = name in texts and texts[name] == _text(model.model_fields[name].default)
        if unset and value and (name, value) != ("seed", "-1"):
            merged[name] = shlex.join(value) if isinstance(value, list) else value
    return merged


def _read(model: type[Model], texts: Mapping[str, str]) -> Model:
    origin = "Launch arguments"
    given = {name: Node(texts[name], origin) for name in model.model_fields if texts[name]}
    return validate(model, Node(given, origin))


def _text(default: object) -> str:
    if isinstance(default, bool):
        return str(default).lower()
    return "" if default is None or default == () else str(default)
