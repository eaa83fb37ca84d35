"""The option `--plugin`, which every command takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_tools.cli import shell

_HELP = "Also use the plugins in this .py file or C library."
_OPTION = inspect.Parameter(
    "plugin",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[list[Path] | None, typer.Option(metavar="FILE", help=_HELP)],
)


def with_plugin_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """`shell.command` loads the files, so that their errors and prints go where a command's do."""

    @wraps(command)
    def wrapped(*, plugin: list[Path] | None = None, **options: Any) -> Any:
        shell.plugin_files[:] = plugin or ()
        return command(**options)

    signature = inspect.signature(command)
    parameters = [*signature.parameters.values(), _OPTION]
    wrapped.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {**command.__annotations__, _OPTION.name: _OPTION.annotation}
    return wrapped
