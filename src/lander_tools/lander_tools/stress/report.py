"""A stress test's summary, and its report: a map of fault against time."""

import shlex
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from lander_core.signals import SUCCESSES
from lander_tools.campaign.analysis.report import REPORT
from lander_tools.campaign.manifest import Manifest
from lander_tools.campaign.rows import events_in
from lander_tools.campaign.table import Runs
from lander_tools.report.grid import Cell, Grid
from lander_tools.report.page import Table, Text, Verdict, write_page
from lander_tools.stress.sweep import COLUMNS, Sweep

_SAFE_ORBIT = "aborted to orbit"
_ERROR = "raised an error"
# Colour and letter; the colours stay apart for the colour-blind.
_LOOKS = {
    "landed": ("#a6dbc4", ""),
    "completed": ("#a6dbc4", ""),
    "missed": ("#f0e442", "M"),
    _SAFE_ORBIT: ("#8ec9ee", "O"),
    "aborted": ("#b9bec6", "A"),
    "out_of_propellant": ("#e69f00", "P"),
    "crashed": ("#e0563a", "C"),
    _ERROR: ("#cc79a7", "E"),
}
_STATISTICAL = ("success_lower_bound", "ellipse", "distance_ellipse")
_MAX_EVENTS = 6
_MAX_UNEXPLAINED = 50


def stress_summary(sweep: Sweep, campaign: dict[str, Any], runs: Runs) -> dict[str, Any]:
    """The cases are no random sample, so a campaign's estimates are left out."""
    survived = runs.numbers("survived") == 1.0
    return {name: value for name, value in campaign.items() if name not in _STATISTICAL} | {
        "cases": runs.count,
        "faults": len(sweep.faults),
        "times_s": [time_s for time_s, _ in sweep.times],
        "survived": int(survived.sum()),
        "unexplained": sum(runs.values("unexplained")),
        "overconfident": int(np.sum(survived & (runs.numbers("final_error_sigmas") > 3.0)))
        if "final_error_sigmas" in runs.goal_metrics
        else 0,
        "unfaulted_outcome": sweep.unfaulted_outcome,
    }


def endings_by_mode(runs: Runs) -> list[list[str]]:
    """A heading, and a row of counts for each kind of fault, whichever thruster it was in."""
    counts: dict[str, Counter[str]] = {}
    for row in _rows(runs):
        name = row["fault"]
        if row["kind"] != "sensor":
            name = f"{row['kind']}:{name.partition(':')[2]}"
        counted = counts.setdefault(name, Counter())
        counted.update([_ending(row)] + ["unexplained"] * row["unexplained"])
    seen = [name for name in (*_LOOKS, "unexplained") if any(c[name] for c in counts.values())]
    rows = [[name, *(str(c[ending] or "") for ending in seen)] for name, c in counts.items()]
    return [["", *seen], *rows]


def write_stress_report(
    folder: Path, manifest: Manifest, sweep: Sweep, summary: dict[str, Any], runs: Runs
) -> None:
    scenario = shlex.quote(str(folder.resolve() / "scenario.yaml"))
    command = f"lander fly {scenario}{manifest.plugin_options()}"
    rows = _rows(runs)
    heading, *counts = endings_by_mode(runs)
    unexplained = [
        (row["fault"], row["at_s"], _ending(row), f"{command} {row['options']}")
        for row in rows
        if row["unexplained"]
    ][:_MAX_UNEXPLAINED]
    columns = ("fault", "at, s", "ended", "to repeat it")
    warning = (
        f"Even with no added fault, the flight ends {sweep.unfaulted_outcome}. "
        + sweep.unfaulted_reason
    )
    blocks = [
        None if sweep.unfaulted_outcome in SUCCESSES else Text("Warning", [warning]),
        _map(sweep, rows, command),
        Table("Outcomes by kind of fault", counts, heading),
        Table("Failures that no event explains", unexplained, columns) if unexplained else None,
    ]
    title = f"{summary['name']}: single faults, with seed {sweep.seed}"
    write_page(folder / REPORT, title, filter(None, blocks), _verdict(summary))


def _verdict(summary: dict[str, Any]) -> Verdict:
    cases, survived, missing = summary["cases"], summary["survived"], summary["runs_missing"]
    detail = (
        f"{summary['succeeded']:,} met the goal. In {summary['unexplained']:,} of the others, no "
        f"event names the faulty part. In {summary['overconfident']:,} that survived, the "
        "estimate ended more than three of its own sigmas from the truth."
    )
    if missing:
        detail += f" The test is unfinished: {missing:,} cases are still to fly."
    share = 1000 * survived // cases / 10  # never rounded up
    text = f"{survived:,} of {cases:,} cases survived ({share:g}%)"
    return Verdict(text, survived == cases and not missing, detail)


def _map(sweep: Sweep, rows: list[dict[str, Any]], command: str) -> Grid:
    lines: dict[str, list[Cell | None]] = {}
    for row in rows:
        ending = _ending(row)
        colour, letter = _LOOKS[ending]
        events = [e for e in events_in(row) if e.at_s >= row["at_s"]][:_MAX_EVENTS]
        told = [
            f"{row['fault']}, at {row['at_s']:g} s in {row['phase']}: {ending}. {row['reason']}",
            *(f"{event.at_s:.1f} s, {event.source}: {event.text}" for event in events),
        ]
        mark = letter + "?" * row["unexplained"]
        cell = Cell(colour, mark, "\n".join(told), f"{command} {row['options']}")
        lines.setdefault(row["fault"], [None] * len(sweep.times))[row["run"] % len(sweep.times)] = (
            cell
        )
    seen = {_ending(row) for row in rows}
    return Grid(
        heading="Fault against time",
        caption=(
            "Each cell is one flight with one fault. Click it for its events and the command that "
            "repeats it. A question mark is a failure in which no event names the faulty part."
        ),
        columns=[(phase, f"{time_s:,.1f} s") for time_s, phase in sweep.times],
        rows=lines,
        legend={name: look for name, look in _LOOKS.items() if name in seen},
    )


def _rows(runs: Runs) -> list[dict[str, Any]]:
    names = ("run", "outcome", "reason", "error", "events", *COLUMNS)
    values = zip(*(runs.values(name) for name in names), strict=True)
    return [dict(zip(names, row, strict=True)) for row in values]


def _ending(row: dict[str, Any]) -> str:
    if row["error"]:
        return _ERROR
    return _SAFE_ORBIT if row["outcome"] == "aborted" and row["survived"] else str(row["outcome"])
