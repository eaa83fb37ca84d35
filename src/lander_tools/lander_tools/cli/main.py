"""The entry point, the list of commands, and the option `--plugin` that they all take."""

import gc
import inspect
import os
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_core.assembly.registry import lander_version
from lander_core.files.flushing import end_quickly
from lander_tools.cli import (
    campaign,
    catalogue,
    check,
    compare,
    design,
    export,
    fly,
    replay,
    report,
    stress,
    view,
)
from lander_tools.cli.shell import Output, plugin_files
from lander_tools.results.as_json import to_json

_PLUGIN_HELP = "Also use the plugins in this .py file or C library."
_PLUGIN = inspect.Parameter(
    "plugin",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[list[Path] | None, typer.Option(metavar="FILE", help=_PLUGIN_HELP)],
)


def _with_plugin_option(command: Callable[..., Any]) -> Callable[..., Any]:
    """`shell.command` loads the files, so that their errors and prints go where a command's do."""

    @wraps(command)
    def wrapped(*, plugin: list[Path] | None = None, **options: Any) -> Any:
        plugin_files[:] = plugin or ()
        return command(**options)

    signature = inspect.signature(command)
    parameters = [*signature.parameters.values(), _PLUGIN]
    wrapped.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {**command.__annotations__, _PLUGIN.name: _PLUGIN.annotation}
    return wrapped


app = typer.Typer(
    help="Spacecraft guidance, navigation and control on ROS 2, with its own simulator.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # plain help starts much faster
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(fly.fly)
app.command()(replay.replay)
app.command()(campaign.campaign)
app.command()(stress.stress)
app.command()(report.report)
app.command()(export.export)
app.command()(compare.compare)
app.command()(view.view)
app.command()(design.design)
app.command("list")(catalogue.list_all)
app.command()(catalogue.show)
app.command()(check.check)
app.command()(catalogue.new)
app.command()(catalogue.header)
for _command in app.registered_commands:
    assert _command.callback
    _command.callback = _with_plugin_option(_command.callback)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(lander_version())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # The matrices are tiny, and idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes half a million lasting objects, which the collector would search many times.
    gc.set_threshold(20_000)
    if sys.argv[1:] in (["list"], ["list", "--json"]):
        # Parsing options makes Typer import pydantic, which would double the time.
        catalogue.list_all("--json" in sys.argv)
        return
    end_quickly()
    try:
        app(prog_name="lander")
    except SystemExit as ending:
        # Typer refuses bad usage before any command runs.
        if ending.code == 2 and "--json" in sys.argv and not Output.opened:
            print(to_json({"error": "Bad usage; see standard error.", "exit_status": 2}))
        raise
