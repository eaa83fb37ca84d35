"""`lander fly`."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_core.errors import InputError
from lander_tools.cli import shell
from lander_tools.cli.view import open_page, serve_until_stopped
from lander_tools.results.as_json import to_json

_MAX_PHASES_SHOWN = 16


def fly(
    scenario: shell.ScenarioArgument = "powered-descent",
    engine: Annotated[
        shell.Engine | None, typer.Option(help="The default is ros where it is installed.")
    ] = None,
    seed: Annotated[
        int | None,
        typer.Option(min=0, max=shell.MAX_SEED, metavar="N", help="Draw the dispersions too."),
    ] = None,
    overrides: shell.Overrides = None,
    rate: Annotated[
        float | None, typer.Option(metavar="X", help="Multiple of real time. Unlimited by default.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder. By default, under runs/.")
    ] = None,
    no_record: Annotated[bool, typer.Option("--no-record", help="Skip bag and report.")] = False,
    view: Annotated[bool, typer.Option("--view", help="Show it live, in the browser.")] = False,
    as_json: shell.Json = False,
) -> None:
    """Fly a scenario, and save its summary, bag and report."""
    with shell.command(as_json) as output:
        from lander_core.params import define_quickly

        define_quickly()
        from lander_core.loading import dump_scenario, load_scenario
        from lander_tools.cli.progress import flight_progress
        from lander_tools.engines.run_folder import fly_in_folder
        from lander_tools.folders import new_folder, write_new
        from lander_tools.summary import summarise

        if rate is not None and not 0.0 < rate < math.inf:
            raise InputError(f"--rate: expected a positive number, got {rate}")
        chosen = shell.choose_engine(engine).value
        with ExitStack() as stack:
            if chosen == "ros":
                from lander_tools.engines.ros.apart import planning_apart

                stack.enter_context(planning_apart())
            loaded = load_scenario(scenario, overrides or ())
        page, scene = open_page() if view else None, None
        if page:
            from lander_tools.view.scene import Scene

            scene = Scene(page.stream, loaded, seed, loaded.max_duration_s)
        folder = new_folder(out, loaded.name)
        write_new(folder / "scenario.yaml", dump_scenario(loaded))
        with flight_progress(loaded) as update:
            result, cpu_s = fly_in_folder(
                chosen, loaded, folder, seed, rate, not no_record, update, scene
            )
        if scene:
            scene.finish(result)
        fields = summarise(loaded.name, chosen, seed, result, cpu_s)
        write_new(folder / "summary.json", to_json(fields, indent=2) + "\n")
        if not no_record:
            from lander_tools.report.flight import write_report

            write_report(folder)
        places = {"folder": str(folder)} | ({"url": page.url} if page else {})
        output.show(fields | places, _describe(fields, folder, not no_record))
        if page:
            serve_until_stopped()
        raise typer.Exit(0 if result.succeeded else 1)


def _describe(fields: dict[str, Any], folder: Path, recorded: bool) -> Iterator[str]:
    from lander_tools.results.labels import readings

    seed = "nominal" if fields["seed"] is None else f"seed {fields['seed']}"
    yield f"{fields['name']}: {fields['outcome']} ({fields['engine']} engine, {seed})"
    if fields["reason"]:
        yield fields["reason"]
    yield ""
    yield from shell.columns(
        [(r.label, r.value, r.limit, "BROKEN" if r.broken else "") for r in readings(fields)]
    )
    phases = fields["phases"]
    yield from ("", "Phases began at:")
    yield from shell.table(
        (p["name"], f"{p['start_s']:9.1f} s") for p in phases[:_MAX_PHASES_SHOWN]
    )
    if len(phases) > _MAX_PHASES_SHOWN:
        yield f"  and {len(phases) - _MAX_PHASES_SHOWN} more"
    yield from shell.event_lines(fields["events"])  # the warnings are among them
    yield from ("", f"Digest: {fields['digest']}")
    yield f"Report: {folder / 'report.html'}" if recorded else f"Saved in {folder}"
