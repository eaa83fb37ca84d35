"""`lander replay`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_tools.cli import shell


def replay(
    source: shell.RunOrBag,
    engine: Annotated[
        shell.Engine, typer.Option(help="Both give the same numbers; local is faster.")
    ] = shell.Engine.local,
    overrides: shell.Overrides = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the new outputs as a run folder.")
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_FILE", help="For a bag that carries none: the start state."),
    ] = None,
    seed: shell.BagSeed = None,
    topics: Annotated[
        list[str] | None,
        typer.Option(
            "--topic", metavar="SENSOR=TOPIC", help="Run navigation alone on these topics."
        ),
    ] = None,
    namespace: shell.Namespace = None,
    as_json: shell.Json = False,
) -> None:
    """Feed recorded sensors to flight software, and compare outputs."""
    with shell.command(as_json) as output:
        from lander_tools.replay import run

        software: run.Engine = run.local_software
        if shell.choose_engine(engine) is shell.Engine.ros:
            from lander_tools.engines.ros.replay_nodes import flight_nodes

            software = flight_nodes
        with _progress() as update:
            fields = run.replay_on(
                software,
                source,
                overrides or (),
                out,
                scenario=scenario,
                seed=seed,
                topics=topics or (),
                namespace=namespace,
                on_progress=update,
            )
        fields["engine"] = engine.value
        for warning in fields["warnings"]:
            shell.note(f"Warning: {warning}")
        output.show(fields, _describe(fields, out))
        raise typer.Exit(int(fields["identical"] is False))


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("replaying", total=1.0)
        yield lambda share: bar.update(task, completed=share)


def _describe(fields: dict[str, Any], out: Path | None) -> Iterator[str]:
    whole = "" if fields["complete"] else " of an incomplete recording"
    yield (
        f"{fields['name']}: replayed {fields['cycles']:,} cycles{whole}, "
        f"{fields['duration_s']:.1f} s ({fields['engine']} engine)"
    )
    if fields["identical"] is None:
        yield "There are no recorded outputs to compare with."
    else:
        yield f"identical: {str(fields['identical']).lower()}"
    if fields["identical"] is False:
        yield f"first_difference_s: {fields['first_difference_s']}, in {fields['first_difference']}"
    if fields.get("error"):
        yield from ("", f"{'Error against the truth':<24}{'replayed':>12}{'recorded':>12}")
        for name, value in fields["error"].items():
            before = fields["recorded_error"].get(name)
            yield f"  {name:<22}{value:>12.4g}" + ("" if before is None else f"{before:>12.4g}")
    if "final_state" in fields:
        yield from ("", "Final estimate, east, north and up from the scenario's site:")
        yield from shell.table(fields["final_state"].items())
    yield from shell.event_lines(fields["events"])
    if out:
        yield from ("", f"Report: {out / 'report.html'}")
