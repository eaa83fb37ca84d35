"""A campaign's `report.html`."""

import math
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lander_tools.campaign import plots
from lander_tools.campaign.rows import DRAW
from lander_tools.campaign.statistics import CONFIDENCE, Ellipse, influence
from lander_tools.campaign.summary import contacts
from lander_tools.campaign.table import Runs
from lander_tools.report.page import Figure, Table, Text, Verdict, write_page

REPORT = "report.html"

_MAX_FAILURES = 25
_MAX_DRAWS = 15
_FALSE_ALARM = 0.05  # the chance that any influence shown is chance alone
_IN_THE_ELLIPSE = ("miss_east_m", "miss_north_m")


def write_report(
    folder: Path, summary: dict[str, Any], runs: Runs, histories: Iterable[bytes]
) -> None:
    varying = [
        name
        for name in (*runs.goal_metrics, "propellant_kg", "duration_s")
        if name not in _IN_THE_ELLIPSE and _varies(**summary["metrics"][name])
    ]
    outcomes = list(summary["outcomes"].items())
    if summary["errors"]:
        outcomes.append(("of the aborted, by an error", summary["errors"]))
    if warned := sum(map(bool, runs.values("warnings"))):
        outcomes.append(("of all, with a warning in runs.parquet", warned))
    metrics = [
        (name, *spread.values())
        for name, spread in summary["metrics"].items()
        if math.isfinite(spread["max"])
    ]
    fitted = summary["ellipse"]
    blocks = [
        Table("Outcomes", outcomes),
        Table("Results", metrics, ("", "min", "p50", "p95", "p99", "max")) if metrics else None,
        plots.ellipse(contacts(runs), Ellipse(**fitted)) if fitted else None,
        plots.histograms(runs, varying) if varying else None,
        plots.tubes(histories),
        _influences(runs, varying),
        _worst_runs(runs, varying, folder.resolve() / "scenario.yaml"),
    ]
    title = f"{summary['name']}: campaign with seed {summary['seed']}"
    write_page(folder / REPORT, title, filter(None, blocks), _verdict(summary))


def success_sentence(summary: dict[str, Any]) -> str:
    bound = math.floor(1e4 * summary["success_lower_bound"]) / 100  # never rounded up
    return f"The success rate is at least {bound:.2f}%, with {CONFIDENCE:.0%} confidence."


def _verdict(summary: dict[str, Any]) -> Verdict:
    runs, succeeded, missing = summary["runs"], summary["succeeded"], summary["runs_missing"]
    detail = success_sentence(summary)
    if missing:
        detail += f" The campaign is unfinished: {missing:,} runs are still to fly."
    text = f"{succeeded:,} of {runs:,} runs succeeded ({succeeded / runs:.2%})"
    return Verdict(text, succeeded == runs and not missing, detail)


def _varies(min: float, max: float, **_: float) -> bool:
    return max - min > 1e-9 * (abs(min) + abs(max))


def _influences(runs: Runs, results: Sequence[str]) -> Figure | Text:
    names = list(results)
    if not all(runs.values("succeeded")):
        names.insert(0, "succeeded")
    shares = np.zeros((len(runs.draws), len(names)))
    for column, name in enumerate(names):
        result = runs.numbers(name)
        for row, draw in enumerate(runs.draws):
            share, chance = influence(runs.numbers(draw), result)
            shares[row, column] = share if chance < _FALSE_ALARM / shares.size else 0.0
    if not shares.any():
        text = "No dispersion has an effect that this many runs can tell from chance."
        return Text("Dispersions that matter most", [text if runs.draws else "None is drawn."])
    order = np.argsort(-shares.max(axis=1), kind="stable")[:_MAX_DRAWS]
    order = order[shares[order].any(axis=1)]
    caption = (
        "The share of each result's variance, in rank, that one draw explains by itself. Blank "
        "where it cannot be told from chance. The rest comes from draws acting together, and from "
        "what plugins draw for themselves, such as sensor errors and terrain."
    )
    draws = [runs.draws[row].removeprefix(DRAW) for row in order]
    return plots.influences(draws, names, shares[order], caption)


def _worst_runs(runs: Runs, results: Sequence[str], scenario: Path) -> Table:
    """Failures, one of each outcome first; then the run with each result's largest size."""
    seeds, outcomes, reasons = (runs.values(name) for name in ("seed", "outcome", "reason"))
    failed = [int(index) for index in np.flatnonzero(runs.numbers("succeeded") == 0.0)]
    firsts = set({outcomes[index]: index for index in reversed(failed)}.values())
    shown = sorted(failed, key=lambda index: index not in firsts)[:_MAX_FAILURES]
    picks = [(index, reasons[index]) for index in shown]
    for name in results:
        values = runs.numbers(name)
        index = int(np.nanargmax(np.abs(values)))
        picks.append((index, f"Largest {name}: {values[index]:.5g}"))
    command = f"lander fly {shlex.quote(str(scenario))} --seed"
    rows = [(why, outcomes[index], f"{command} {seeds[index]}") for index, why in picks]
    if len(failed) > len(shown):
        rows.insert(len(shown), (f"{len(failed) - len(shown):,} more are in runs.parquet", "", ""))
    return Table("Worst runs", rows, ("why", "outcome", "to repeat it"))
