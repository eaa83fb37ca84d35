"""One HTML file of a verdict, tables and Plotly figures, which needs no network."""

import base64
import json
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from lander_tools.folders import write_whole
from lander_tools.report.grid import Grid

# WebGL plots compile their drawing code at run time, hence unsafe-eval. Nothing can be fetched.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1100px; margin: 0 auto; padding: 12px 24px 60px; overflow-wrap: anywhere; }
h1 { font-size: 26px; margin: 12px 0; }
h2 { font-size: 18px; margin: 28px 0 6px; border-bottom: 1px solid #d9dee5; }
#verdict { padding: 10px 16px; border-left: 6px solid; }
#verdict strong { display: block; font-size: 21px; }
.good { background: #e7f5ec; color: #14602f; }
.bad { background: #fdebea; color: #9c1c14; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td:not(:last-child) { overflow-wrap: normal; }
th, td { text-align: left; padding: 2px 28px 2px 0; vertical-align: top; }
.rows { max-height: 720px; overflow: auto; }
.caption { color: #566170; font-size: 13.5px; margin: 4px 0; }
"""
_DRAW = """
figures.forEach((figure, index) => Plotly.newPlot(
  `figure-${index}`, figure.data, figure.layout, {responsive: true, displaylogo: false}));
"""


@dataclass(frozen=True)
class Verdict:
    text: str
    good: bool
    detail: str = ""


@dataclass(frozen=True)
class Table:
    heading: str
    rows: Sequence[Sequence[object]]
    columns: Sequence[str] = ()
    flagged: Container[int] = ()  # the rows that are shown as bad


@dataclass(frozen=True)
class Text:
    heading: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Figure:
    heading: str
    figure: Any  # a Plotly figure, or the dictionary of its data and layout
    caption: str = ""


def plain(text: object) -> str:
    """Text for use inside a figure, where Plotly would read tags and links."""
    return escape(str(text), quote=False)


def write_page(
    path: Path,
    title: str,
    blocks: Iterable[Table | Text | Figure | Grid],
    verdict: Verdict | None = None,
) -> Path:
    """Write the page and return its path. All text outside the figures is escaped here."""
    body = [f"<h1>{escape(title)}</h1>"]
    if verdict:
        body.append(
            f'<div id="verdict" class="{"good" if verdict.good else "bad"}">'
            f"<strong>{escape(verdict.text)}</strong>{escape(verdict.detail)}</div>"
        )
    figures: list[Any] = []
    for block in blocks:
        body.append(f"<section><h2>{escape(block.heading)}</h2>")
        if isinstance(block, Table):
            body.append(_table(block))
        elif isinstance(block, Grid):
            body.append(block.html())
        elif isinstance(block, Text):
            body += [f"<p>{escape(line)}</p>" for line in block.lines]
        else:
            body.append(f'<p class="caption">{escape(block.caption)}</p>')
            body.append(f'<div id="figure-{len(figures)}"></div>')
            figures.append(block.figure)
        body.append("</section>")
    if figures:
        library = files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
        # No "<" is left in the data, so no text can close the script element.
        data = json.dumps(figures, default=_plotly_value).replace("<", "\\u003c")
        body += [f"<script>{library}</script>", f"<script>const figures = {data};{_DRAW}</script>"]
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title>'
        f"<style>{_STYLE}</style></head><body>"
    )
    write_whole(path, "\n".join([head, *body, "</body></html>\n"]))
    return path


def _table(table: Table) -> str:
    head = "".join(f"<th>{escape(column)}</th>" for column in table.columns)
    rows = ["".join(f"<td>{escape(_shown(cell))}</td>" for cell in row) for row in table.rows]
    starts = ['<tr class="bad">' if n in table.flagged else "<tr>" for n in range(len(rows))]
    lines = "".join(
        f"{start}{row}</tr>"
        for start, row in [("<tr>", head), *zip(starts, rows, strict=True)]
        if row
    )
    return f'<div class="rows"><table>{lines}</table></div>'


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.1f}" if 1e4 <= abs(cell) < 1e12 else f"{cell:.5g}"
    return "" if cell is None else str(cell)


def _plotly_value(value: Any) -> Any:
    """Arrays of floats go as Plotly's typed arrays, which are a third the size of decimals."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.size:
        kind = "f4" if value.itemsize <= 4 else "f8"
        packed = base64.b64encode(value.astype("<" + kind).tobytes()).decode()
        return {"dtype": kind, "bdata": packed, "shape": ",".join(map(str, value.shape))}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value.to_plotly_json()
