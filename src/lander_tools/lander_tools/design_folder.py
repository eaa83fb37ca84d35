"""Saving a design: its result, its history as CSV and as a plot, and any files of its own."""

import csv
import io
from pathlib import Path

from lander_design.result import Design
from lander_tools.folders import write_new
from lander_tools.report.page import Figure, Table, Text, Verdict, write_page

FORMAT = 1


def save_design(folder: Path, name: str, design: Design, result_json: str) -> None:
    write_new(folder / "result.json", result_json + "\n")
    for file_name, text in design.files.items():
        write_new(folder / file_name, text)
    if not design.history:
        return
    table = io.StringIO()
    rows = zip(*(column.tolist() for column in design.history.values()), strict=True)
    csv.writer(table, lineterminator="\n").writerows([list(design.history), *rows])
    write_new(folder / "history.csv", table.getvalue())

    (across, x), *columns = design.history.items()
    blocks: list[Table | Text | Figure] = [Table("Results", list(design.results.items()))]
    if design.warnings:
        blocks.append(Text("Warnings", design.warnings))
    for column, y in columns:
        axes = {"xaxis": {"title": {"text": across}}, "yaxis": {"title": {"text": column}}}
        trace = {"type": "scatter", "mode": "lines", "x": x, "y": y}
        blocks.append(Figure(column, {"data": [trace], "layout": {**axes, "height": 320}}))
    verdict = Verdict(
        "feasible" if design.feasible else "infeasible", design.feasible, design.reason
    )
    write_page(folder / "plot.html", f"lander design {name}", blocks, verdict)
