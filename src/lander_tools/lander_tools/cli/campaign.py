"""`lander campaign`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_core.errors import ComponentError, InputError, import_extra
from lander_tools.cli import shell


def campaign(
    scenario: shell.ScenarioArgument,
    runs: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many in all. More extends a campaign.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The campaign's folder. An unfinished one resumes.")
    ],
    seed: Annotated[
        int, typer.Option(min=0, max=shell.MAX_SEED, metavar="N", help="Decides the runs' seeds.")
    ] = 0,
    overrides: shell.Overrides = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Local processes. One a core by default."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster's workers instead.")
    ] = None,
    wait: Annotated[
        int, typer.Option(min=0, metavar="SECONDS", help="How long to wait while no worker runs.")
    ] = 120,
    as_json: shell.Json = False,
) -> None:
    """Fly many dispersed runs, and save their rows and report."""
    with shell.command(as_json) as output:
        from lander_core.loading import load_scenario
        from lander_tools.campaign.manifest import MAX_RUNS, plan

        if runs > MAX_RUNS:
            raise InputError(f"--runs: expected at most {MAX_RUNS:,}, got {runs:,}")
        if workers is not None and scheduler is not None:
            raise InputError("--workers starts local workers, so it cannot go with --scheduler.")
        loaded = load_scenario(scenario, overrides or ())
        manifest = plan(loaded, runs, seed)
        import_extra("distributed", "campaign")
        import_extra("pyarrow", "campaign")
        from lander_tools.campaign.run import run_campaign

        summary = run_campaign(loaded, manifest, out, workers, scheduler, wait, shell.note)
        output.show(summary | {"folder": str(out)}, _describe(summary, out))
        if summary["errors"] == runs:
            shell.note(f"Every run raised an error; see {out / 'report.html'}.")
            raise typer.Exit(ComponentError.exit_status)


def _describe(summary: dict[str, Any], folder: Path) -> Iterator[str]:
    from lander_tools.campaign.report import success_sentence

    yield f"{summary['name']}: {summary['succeeded']} of {summary['runs']} runs succeeded"
    yield success_sentence(summary)
    yield ""
    yield from shell.table(summary["outcomes"].items())
    if summary["errors"]:
        yield f"  Of the aborted, {summary['errors']} raised an error."
    yield ""
    metrics = summary["metrics"]
    heading = ("", "".join(f"{level:>12}" for level in metrics["cycles"]))
    rows = [
        (name, "".join(f"{value:12.5g}" for value in spread.values()))
        for name, spread in metrics.items()
    ]
    yield from shell.table([heading, *rows])
    yield from ("", f"Rows: {folder / 'runs.parquet'}", f"Report: {folder / 'report.html'}")
