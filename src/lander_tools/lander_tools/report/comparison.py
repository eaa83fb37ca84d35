"""The page of `lander compare`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lander_core.errors import import_extra
from lander_core.maths.vector import Array
from lander_tools.bags.flight import RecordedFlight
from lander_tools.bags.reader import Bag
from lander_tools.report.page import Figure, Table, Text, plain, write_page
from lander_tools.report.tracks import read_tracks
from lander_tools.results import compare, labels
from lander_tools.results.compare import Stored
from lander_tools.results.stored import events_of

_COLOURS = ("#1f66b3", "#e07b1a", "#2a9d3f", "#d62728", "#8452b5", "#8c564b", "#17a2b8", "#7a8594")
_CURVES = {
    "altitude_m": "altitude, m",
    "speed_m_s": "ground speed, m/s",
    "thrust": "share of full thrust",
    "propellant_kg": "propellant left, kg",
    "position_error_m": "position error of the estimate, m",
}
_QUANTILES = np.linspace(0.0, 1.0, 201)
_Curves = dict[str, Array]  # x and y, by the title of the panel


def write_comparison(path: Path, compared: Sequence[Stored]) -> Path:
    titles = [stored.title for stored in compared]
    differing = compare.difference_rows(compare.differences(compared))
    events = [
        (stored.title, f"{event.at_s:,.1f}", event.source, event.text)
        for stored in compared
        for event in events_of(stored.summary)
    ]
    reasons = [f"{s.title}: {s.summary['reason']}" for s in compared if s.summary.get("reason")]
    lines = reasons + compare.notes(compared)
    blocks = [
        Table("Results", compare.figure_rows(compared), ("", *titles)),
        Text("Notes", lines) if lines else None,
        Table("Scenario keys that differ", differing, ("key", *titles)) if differing else None,
        Table("Events", events, ("run", "at, s", "source", "what happened")) if events else None,
        _overlay("Flights", titles, [_flight(stored) for stored in compared], "time, s"),
        _overlay(
            "Distributions", titles, [_campaign(stored) for stored in compared], "share of runs"
        ),
    ]
    return write_page(path, f"Comparison of {', '.join(titles)}", filter(None, blocks))


def _flight(stored: Stored) -> _Curves:
    if stored.is_campaign or not (stored.scenario and (stored.folder / "bag").is_dir()):
        return {}
    bag = Bag(stored.folder / "bag")
    curves = read_tracks(RecordedFlight(bag), stored.scenario, bag.end_ns / 1e9).curves
    return {title: curves[name] for name, title in _CURVES.items() if name in curves}


def _campaign(stored: Stored) -> _Curves:
    """Each figure's value against the share of the runs that stay below it."""
    if not (stored.is_campaign and (stored.folder / "runs.parquet").is_file()):
        return {}
    import_extra("pyarrow", "campaign")
    from lander_tools.campaign.table import Runs

    runs, curves = Runs(stored.folder / "runs.parquet"), {}
    for name in labels.in_order(dict.fromkeys(runs.charted)):
        values = runs.numbers(name)
        if (known := values[np.isfinite(values)]).size and known.any():
            levels = np.quantile(known, _QUANTILES, method="inverted_cdf")
            curves[labels.label_and_unit(name)] = np.array([_QUANTILES, levels])
    return curves


def _overlay(
    heading: str, titles: Sequence[str], sets: Sequence[_Curves], across: str
) -> Figure | None:
    panels = list(dict.fromkeys(name for curves in sets for name in curves))
    if not panels:
        return None
    rows = (len(panels) + 1) // 2
    data: list[dict[str, Any]] = []
    layout: dict[str, Any] = {
        "height": 110 + 230 * rows,
        "margin": {"l": 60, "r": 20, "t": 70, "b": 50},
        "grid": {"rows": rows, "columns": 2, "pattern": "independent", "ygap": 0.35},
        "legend": {"orientation": "h", "y": 1, "yref": "container", "yanchor": "top"},
        "annotations": [],
    }
    for panel, name in enumerate(panels):
        number = str(panel + 1) if panel else ""
        place = {"xref": f"x{number} domain", "yref": f"y{number} domain", "x": 0.5, "y": 1}
        note = {"yanchor": "bottom", "showarrow": False, "text": plain(name)}
        layout["annotations"].append(place | note)
        layout[f"xaxis{number}"] = {"matches": "x"} if panel else {}
        if panel >= len(panels) - 2:
            layout[f"xaxis{number}"]["title"] = {"text": across}
        for index, (title, curves) in enumerate(zip(titles, sets, strict=True)):
            if name in curves:
                line = {"color": _COLOURS[index % len(_COLOURS)], "width": 1.5}
                x, y = curves[name]
                data.append(
                    {"x": x, "y": y, "xaxis": f"x{number}", "yaxis": f"y{number}", "line": line}
                    | {"mode": "lines", "name": plain(title), "legendgroup": str(index)}
                    | {"showlegend": name == next(iter(curves))}
                )
    return Figure(heading, {"data": data, "layout": layout}, "Click a name to hide its curves.")
