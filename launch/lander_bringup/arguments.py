"""Launch arguments, declared from a typed model and read into it as text."""

import shlex
from collections.abc import Callable, Mapping
from typing import Annotated, TypeAlias, TypeVar

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from pydantic import BeforeValidator, Field

from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.files.document import Node
from lander_core.files.validation import validate
from lander_core.params import Params

Words: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(shlex.split)]
Seed: TypeAlias = Annotated[int, Field(ge=0, lt=2**63)]


class SoftwareArguments(Params):
    set: Words = ()
    """KEY=VALUE changes to the scenario, separated by spaces and quoted as in a shell."""
    plugins: Words = ()
    """Files of plugins that the scenario may name, separated and quoted likewise."""
    namespace: Annotated[str, Field(pattern=r"^(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*|/)?$")] = ""
    """Of all nodes, topics and services, the clock included."""
    navigation: bool = True
    """False leaves this node out, for your own to take its place."""
    guidance: bool = True
    """False leaves this node out, for your own to take its place."""
    control: bool = True
    """False leaves this node out, for your own to take its place."""


Model = TypeVar("Model", bound=SoftwareArguments)


def describe(model: type[Model], start: Callable[[Model], list[Action]]) -> LaunchDescription:
    """Declare the model's fields as arguments, and call `start` with their values."""

    def begin(context: LaunchContext) -> list[Action]:
        arguments = _read(model, context.launch_configurations)
        load_plugin_files(arguments.plugins).use()
        return start(arguments)

    declarations = [
        DeclareLaunchArgument(
            name,
            default_value=None if field.is_required() else _text(field.default),
            description=field.description,
        )
        for name, field in model.model_fields.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=begin)])


def _read(model: type[Model], texts: Mapping[str, str]) -> Model:
    origin = "Launch arguments"
    given = {name: Node(texts[name], origin) for name in model.model_fields if texts[name]}
    return validate(model, Node(given, origin))


def _text(default: object) -> str:
    if isinstance(default, bool):
        return str(default).lower()
    return "" if default is None or default == () else str(default)
