"""`lander campaign`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_core.errors import ComponentError, InputError
from lander_tools.campaign import require_extra
from lander_tools.cli import shell

Workers = Annotated[
    int | None,
    typer.Option(min=1, max=1024, metavar="N", help="Local processes. One a core by default."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster's workers instead.")
]
Wait = Annotated[
    int, typer.Option(min=0, metavar="SECONDS", help="How long to wait while no worker runs.")
]

_MAX_CAUSES_SHOWN = 8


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
    workers: Workers = None,
    scheduler: Scheduler = None,
    wait: Wait = 120,
    require: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="Exit 1 if a smaller share of the runs succeeds."),
    ] = None,
    as_json: shell.Json = False,
) -> None:
    """Fly many dispersed runs, and save their rows and report."""
    with shell.command(as_json) as output:
        from lander_core.loading import load_scenario
        from lander_tools.campaign.manifest import MAX_RUNS, plan

        if runs > MAX_RUNS:
            raise InputError(f"--runs: expected at most {MAX_RUNS:,}, got {runs:,}")
        if require is not None and not 0.0 <= require <= 1.0:
            raise InputError(
                f"--require: expected a share from 0 to 1, such as 0.99, not {require:g}"
            )
        loaded = load_scenario(scenario, overrides or ())
        manifest = plan(loaded, runs, seed)
        check_cluster(workers, scheduler)
        from lander_tools.campaign.run import run_campaign

        summary = run_campaign(loaded, manifest, out, workers, scheduler, wait, shell.note)
        output.show(summary | {"folder": str(out)}, _describe(summary, out))
        refuse_all_errors(summary, out)
        if require is not None and summary["succeeded"] / runs < require:
            shell.note(f"{summary['succeeded']} of {runs} is less than the required {require:g}.")
            raise typer.Exit(1)


def check_cluster(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts local workers, so it cannot go with --scheduler.")
    require_extra()


def refuse_all_errors(summary: dict[str, Any], folder: Path) -> None:
    if summary["errors"] == summary["runs"]:
        shell.note(f"Every run raised an error; see {folder / 'report.html'}.")
        raise typer.Exit(ComponentError.exit_status)


def _describe(summary: dict[str, Any], folder: Path) -> Iterator[str]:
    from lander_tools.campaign.analysis.report import metric_rows, success_sentence

    yield f"{summary['name']}: {summary['succeeded']} of {summary['runs']} runs succeeded"
    yield success_sentence(summary)
    yield ""
    yield from shell.table(summary["outcomes"].items())
    if summary["errors"]:
        yield f"  Of the aborted, {summary['errors']} raised an error."
    if causes := summary["causes"]:
        rows = [(f"{c['runs']:5}", f"{c['cause']} (seed {c['seed']})") for c in causes]
        yield from ("", "Failures by cause:", *shell.columns(rows[:_MAX_CAUSES_SHOWN]))
        if len(rows) > _MAX_CAUSES_SHOWN:
            yield f"  and {len(rows) - _MAX_CAUSES_SHOWN} more causes"
    yield from ("", *shell.columns(metric_rows(summary)[0], right=1))
    yield from ("", f"Rows: {folder / 'runs.parquet'}", f"Report: {folder / 'report.html'}")
