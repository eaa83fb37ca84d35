"""A scenario's choice of plugin: finding its class, checking its parameters, building it."""

import traceback
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pydantic import GetCoreSchemaHandler
from pydantic_core import PydanticCustomError, core_schema

from lander_core.assembly.registry import FILE_PLUGINS, installed_plugins, separate_params
from lander_core.errors import ComponentError, LanderError
from lander_core.interfaces import Onboard
from lander_core.params import Params, suggestion


class Unsound(Exception):
    """An adaptor's complaint about an answer, worded to follow the plugin's name."""


@dataclass(frozen=True)
class Choice:
    kind: str
    plugin: str
    params: Params

    @property
    def plugin_class(self) -> Any:
        return _load(self.kind, self.plugin)

    @property
    def sample_type(self) -> type | None:
        """Of a sensor. A built-in one's is on its data sheet, which needs no simulator."""
        separate = self.plugin in separate_params()[self.kind]
        return getattr(self.params if separate else self.plugin_class, "sample_type", None)

    def build(self, context: object) -> Any:
        if isinstance(context, Onboard):
            context = replace(context, name=f"{context.name}/{self.kind}")
        try:
            return self.plugin_class(self.params, context)
        except Exception as error:
            raise self.failure(error) from error

    def failure(self, cause: Exception | str) -> LanderError:
        """The error to raise when this plugin has raised, or has returned nonsense."""
        subject = f"The {self.kind} plugin '{self.plugin}'"
        if isinstance(cause, LanderError):
            return type(cause)(f"{subject}: {cause}")
        if isinstance(cause, Exception) and not isinstance(cause, Unsound):
            frames = traceback.extract_tb(cause.__traceback__)
            where = f" at {frames[-1].filename}:{frames[-1].lineno}" if frames else ""
            cause = f"raised {type(cause).__name__}{where}: {cause}"
        return ComponentError(f"{subject} {cause}")


@dataclass(frozen=True)
class Kind:
    """Marks a `Choice` field, written as `plugin:` with the parameters beside it."""

    name: str

    def __get_pydantic_core_schema__(
        self, source: object, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            partial(choose, self.name),
            serialization=core_schema.plain_serializer_function_ser_schema(_flatten),
        )


def choose(kind: str, section: object) -> Choice:
    if isinstance(section, Choice):
        return section
    separate = separate_params()[kind]
    known = installed_plugins()[kind] | separate | FILE_PLUGINS[kind]
    if not isinstance(section, dict) or "plugin" not in section:
        raise ValueError(f"expected a mapping whose `plugin` is one of: {', '.join(sorted(known))}")
    name = str(section["plugin"])
    if name not in known:
        raise PydanticCustomError(
            "unknown_key",
            "unknown {kind} plugin '{name}'; {hint} (one in a file of yours needs --plugin FILE)",
            {"key": "plugin", "kind": kind, "name": name, "hint": suggestion(name, known)},
        )
    parameters = {key: value for key, value in section.items() if key != "plugin"}
    model = separate[name].load() if name in separate else _load(kind, name).Params
    return Choice(kind, name, model.model_validate(parameters))


def _flatten(choice: Choice) -> dict[str, Any]:
    return {"plugin": choice.plugin, **choice.params.model_dump(mode="json")}


def _load(kind: str, name: str) -> Any:
    try:
        plugin_class = FILE_PLUGINS[kind].get(name) or installed_plugins()[kind][name].load()
    except Exception as error:
        raise ComponentError(f"The {kind} plugin '{name}' cannot be imported: {error}") from error
    model = getattr(plugin_class, "Params", None)
    if not (isinstance(model, type) and issubclass(model, Params)):
        raise ComponentError(
            f"The {kind} plugin '{name}' needs a Params attribute: a subclass of "
            "lander_core.params.Params."
        )
    return plugin_class
