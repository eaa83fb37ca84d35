"""`lander stress`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from lander_tools.cli import shell
from lander_tools.cli.campaign import Scheduler, Wait, Workers, check_cluster, refuse_all_errors


def stress(
    scenario: shell.ScenarioArgument,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The test's folder. An unfinished one resumes.")
    ],
    times: Annotated[
        int | None,
        typer.Option(
            min=1, max=1000, metavar="N", help="Times for each fault: 10, or one a phase if more."
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="WORDS", help="Only faults with these words, as in 'imu silent'."),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=shell.MAX_SEED, metavar="N", help="Of every flight.")
    ] = 0,
    overrides: shell.Overrides = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    wait: Wait = 120,
    as_json: shell.Json = False,
) -> None:
    """Fly every single fault at many times, and map the outcomes."""
    with shell.command(as_json) as output:
        from lander_core.loading import load_scenario
        from lander_tools.campaign.manifest import plan

        loaded = load_scenario(scenario, overrides or ())
        check_cluster(workers, scheduler)
        from lander_tools.campaign.run import run_campaign
        from lander_tools.engines.local import LocalFlight
        from lander_tools.stress.cases import plan_sweep

        unfaulted = LocalFlight(loaded, seed).run()
        if unfaulted.outcome == "aborted" and unfaulted.duration_s == 0.0:
            output.fail(f"There is no flight to stress. {unfaulted.reason}", 1)
        if not unfaulted.succeeded:
            ending = f"{unfaulted.outcome}. {unfaulted.reason}"
            output.warn(f"Even with no added fault, the flight ends {ending}")
        sweep = plan_sweep(loaded, seed, unfaulted, times, only or ())
        manifest = plan(loaded, sweep.cases, seed).model_copy(update={"sweep": sweep})
        summary = run_campaign(loaded, manifest, out, workers, scheduler, wait, shell.note)
        output.show(summary | {"folder": str(out)}, _describe(summary, out))
        refuse_all_errors(summary, out)


def _describe(summary: dict[str, Any], folder: Path) -> Iterator[str]:
    from lander_tools.campaign.table import TABLE, Runs
    from lander_tools.stress.report import endings_by_mode

    cases, times = summary["cases"], len(summary["times_s"])
    yield (
        f"{summary['name']}: {summary['survived']} of {cases} cases survived "
        f"({summary['faults']} faults at {times} time{'s' * (times > 1)})"
    )
    yield f"Failures in which no event names the faulty part: {summary['unexplained']}"
    yield from ("", *shell.table(summary["outcomes"].items()))
    heading, *rows = endings_by_mode(Runs(folder / TABLE))
    good = heading[1] in ("landed", "completed")
    if troubled := [row for row in rows if any(row[1 + good :])]:
        yield from (
            "",
            "Faults with which some flight did not meet its goal:",
            *shell.columns([heading, *troubled], right=1),
        )
    yield from ("", f"Rows: {folder / TABLE}", f"Report: {folder / 'report.html'}")
