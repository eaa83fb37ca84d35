"""The commands that hand out what is built in: `list`, `show`, `new` and `header`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from lander_core.assembly.registry import FILE_PLUGINS, built_in, installed_plugins
from lander_core.errors import InputError
from lander_tools.cli import shell


def list_all(as_json: shell.Json = False) -> None:
    """List the built-in scenarios and the installed plugins."""
    with shell.command(as_json) as output:
        scenarios = {name: _description(path) for name, path in built_in("scenarios").items()}
        vehicles = list(built_in("vehicles"))
        plugins = {
            kind: sorted(names | FILE_PLUGINS[kind]) for kind, names in installed_plugins().items()
        }
        output.show(
            {"scenarios": scenarios, "vehicles": vehicles, "plugins": plugins},
            [
                *("Scenarios", *shell.table(scenarios.items()), ""),
                *("Vehicles", f"  {', '.join(vehicles)}", ""),
                *("Plugins", *shell.table(plugins.items())),
            ],
        )


def _description(path: Path) -> str:
    """Read without a YAML parser, which would double the time that `list` takes."""
    found = re.search(r"^description: (.*(?:\n  .*)*)", path.read_text("utf-8"), re.MULTILINE)
    return " ".join(found[1].split()).strip("'\"") if found else ""


def show(
    scenario: shell.ScenarioArgument, overrides: shell.Overrides = None, as_json: shell.Json = False
) -> None:
    """Print a whole scenario as YAML that `fly` accepts."""
    with shell.command(as_json) as output:
        from lander_core.loading import dump_scenario, load_scenario

        loaded = load_scenario(scenario, overrides or ())
        output.show(loaded.model_dump(mode="json"), dump_scenario(loaded).rstrip("\n").split("\n"))


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    like: Annotated[
        str, typer.Option(metavar="VEHICLE", help="The built-in vehicle or file to start from.")
    ] = "lander",
    as_json: shell.Json = False,
) -> None:
    """Write a commented vehicle, layout and scenario to start from."""
    with shell.command(as_json) as output:
        from lander_core.assembly.auto import refusal
        from lander_core.loading import load_scenario
        from lander_tools.folders import new_folder, write_new
        from lander_tools.starter import starter_files

        try:
            files = starter_files(folder.resolve().name[:200] or "lander", like)
        except InputError as error:
            raise InputError(str(error).replace("--set vehicle: vehicle", "--like")) from None
        new_folder(folder, "")
        for name, text in files.items():
            write_new(folder / name, text)
        scenario = folder / "scenario.yaml"
        if reason := refusal(load_scenario(scenario)):
            output.warn(f"This vehicle cannot land as it is. {reason}")
        output.show(
            {
                "scenario": str(scenario),
                "files": [str(folder / name) for name in files],
                "warnings": output.warnings,
            },
            [
                f"Wrote {', '.join(files)} in {folder}. Next:",
                f"  lander check {scenario}",
                f"  lander fly {scenario}",
            ],
        )


def header(as_json: shell.Json = False) -> None:
    """Print the C header of the bus, for a plugin in C."""
    with shell.command(as_json) as output:
        from lander_core.assembly import c_header

        text = c_header.header()
        fields = {"layout": f"{c_header.layout_fingerprint():016x}", "header": text}
        output.show(fields, text.splitlines())
