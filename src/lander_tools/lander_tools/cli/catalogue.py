"""`lander list`, `lander show` and `lander check`."""

import re
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lander_core.assembly.registry import FILE_PLUGINS, built_in, installed_plugins
from lander_tools.cli import shell

if TYPE_CHECKING:
    from lander_control.allocation.authority import Report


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


def check(
    file: Annotated[
        str, typer.Argument(help="A scenario, or a thruster layout in CSV to fit to --vehicle.")
    ],
    overrides: shell.Overrides = None,
    vehicle: Annotated[
        str, typer.Option(metavar="NAME", help="The vehicle that carries a CSV layout.")
    ] = "orel",
    as_json: shell.Json = False,
) -> None:
    """Validate a file, and report its weakest thruster channels."""
    with shell.command(as_json) as output:
        from lander_control.allocation import authority
        from lander_core.loading import load_scenario, load_vehicle
        from lander_tools.engines.local import LocalFlight
        from lander_tools.ground import describe_ground, ground_heights

        ground = None
        if Path(file).suffix.lower() in (".csv", ".tsv"):
            name, checked = file, load_vehicle(vehicle, Path(file), overrides or ())
        else:
            scenario = load_scenario(file, overrides or ())
            LocalFlight(scenario)  # plugins read their files and check their needs when built
            name, checked = scenario.name, scenario.vehicle
            ground = ground_heights(scenario)
        report = authority.report(checked)
        output.show(
            {
                "name": name,
                "valid": True,
                "authority": asdict(report),
                "ground": ground,
                "warnings": output.warnings,
            },
            [f"{name}: valid", "", *describe_ground(ground), *_describe(report)],
        )


def _describe(report: "Report") -> Iterator[str]:
    yield "Weakest of the 12 channels, with the other five components held at zero:"
    cases = {
        "all thrusters": report.all_thrusters,
        **{f"manifold {number} alone": case for number, case in report.manifolds.items()},
        **{f"without thruster {number}": case for number, case in report.failures.items()},
    }
    yield from shell.table(
        (
            name,
            f"{case.force_n:7,.0f} N ({case.force_axis})  "
            f"{case.torque_n_m:7,.0f} N m ({case.torque_axis})"
            f"{'' if case.complete else '  a channel is lost'}",
        )
        for name, case in cases.items()
    )
