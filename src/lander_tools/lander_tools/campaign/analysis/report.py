"""A campaign's `report.html`."""

import math
import shlex
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lander_tools.campaign.analysis import plots
from lander_tools.campaign.analysis.statistics import CONFIDENCE, Ellipse, influence
from lander_tools.campaign.analysis.summary import contacts
from lander_tools.campaign.rows import DRAW
from lander_tools.campaign.table import Runs
from lander_tools.report.page import Figure, Table, Text, Verdict, write_page
from lander_tools.results import labels

REPORT = "report.html"

_MAX_FAILURES = 25
_MAX_DRAWS = 15
_FALSE_ALARM = 0.05  # the chance that any influence shown is chance alone
_MAX_CAUSES = 25
_LEVELS = ("min", "p50", "p95", "p99", "max")


def write_report(
    folder: Path, summary: dict[str, Any], runs: Runs, histories: Iterable[bytes], plugins: str
) -> None:
    moved = _site_moved(summary)
    varying = [
        name
        for name in labels.in_order(dict.fromkeys(runs.charted))
        if _varies(**summary["metrics"][name]) and (moved or name != "miss_m")
    ]
    outcomes = list(summary["outcomes"].items())
    if summary["errors"]:
        outcomes.append(("of the aborted, by an error", summary["errors"]))
    if warned := sum(map(bool, runs.values("warnings"))):
        outcomes.append(("of all, with a warning in runs.parquet", warned))
    metrics, broken = metric_rows(summary)
    command = f"lander fly {shlex.quote(str(folder.resolve() / 'scenario.yaml'))}{plugins} --seed"
    blocks = [
        Table("Outcomes", outcomes),
        _causes(summary["causes"], command) if summary["causes"] else None,
        Table("Results", metrics[1:], metrics[0], broken) if metrics[1:] else None,
        *_ellipses(summary, runs, moved),
        plots.histograms(runs, varying) if varying else None,
        plots.tubes(histories),
        _influences(runs, varying),
        _worst_runs(runs, varying, command),
    ]
    title = f"{summary['name']}: campaign with seed {summary['seed']}"
    write_page(folder / REPORT, title, filter(None, blocks), _verdict(summary))


def metric_rows(summary: dict[str, Any]) -> tuple[list[list[str]], set[int]]:
    """A heading and a row for each figure, and which of the latter break their limit."""
    limits, rows, broken = labels.limits_of(summary), list[list[str]](), set[int]()
    for name in labels.in_order(summary["metrics"]):
        spread, limit = summary["metrics"][name], limits.get(name)
        if math.isfinite(spread["max"]):
            if limit and labels.breaks(limit, spread[limit.kind]):
                broken.add(len(rows))
            values = (labels.number(spread[level], name) for level in _LEVELS)
            rows.append([labels.label_and_unit(name), *values, labels.limit_text(limit, name)])
    return [["", *_LEVELS, "limit" if limits else ""], *rows], broken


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


def _causes(causes: Sequence[dict[str, Any]], command: str) -> Table:
    rows = [(c["runs"], c["cause"], f"{command} {c['seed']}") for c in causes[:_MAX_CAUSES]]
    if rest := causes[_MAX_CAUSES:]:
        rows.append((sum(c["runs"] for c in rest), "of other causes, which runs.parquet gives", ""))
    return Table("Failures by cause", rows, ("runs", "cause", "to repeat one"))


def _site_moved(summary: dict[str, Any]) -> bool:
    """Whether the miss says anything that the distance does not."""
    miss, distance = (summary["metrics"].get(name) for name in ("miss_m", "distance_m"))
    return not (miss and distance and np.allclose(list(miss.values()), list(distance.values())))


def _ellipses(summary: dict[str, Any], runs: Runs, moved: bool) -> Iterator[Figure]:
    if fitted := summary["distance_ellipse"]:
        points = contacts(runs, "distance")
        yield plots.ellipse(points, Ellipse(**fitted), "Landing ellipse", "the commanded site")
    if moved and (fitted := summary["ellipse"]):
        heading = "Landing ellipse about the sites that guidance chose"
        yield plots.ellipse(contacts(runs, "miss"), Ellipse(**fitted), heading, "the chosen site")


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
    return plots.influences(draws, [labels.label(name) for name in names], shares[order], caption)


def _worst_runs(runs: Runs, results: Sequence[str], command: str) -> Table:
    """Failures, one of each outcome first; then the run with each result's largest size."""
    seeds, outcomes, reasons = (runs.values(name) for name in ("seed", "outcome", "reason"))
    failed = [int(index) for index in np.flatnonzero(runs.numbers("succeeded") == 0.0)]
    firsts = set({outcomes[index]: index for index in reversed(failed)}.values())
    shown = sorted(failed, key=lambda index: index not in firsts)[:_MAX_FAILURES]
    picks = [(index, reasons[index]) for index in shown]
    for name in results:
        values = runs.numbers(name)
        index = int(np.nanargmax(np.abs(values)))
        picks.append(
            (index, f"{labels.label(name)} at its largest: {labels.quantity(values[index], name)}")
        )
    rows = [(why, outcomes[index], f"{command} {seeds[index]}") for index, why in picks]
    if len(failed) > len(shown):
        rows.insert(len(shown), (f"{len(failed) - len(shown):,} more are in runs.parquet", "", ""))
    return Table("Worst runs", rows, ("why", "outcome", "to repeat it"))
