"""The figures of a campaign's report, as Plotly dictionaries whose size does not grow with it."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_tools.campaign.analysis.statistics import ELLIPSE_SHARE, Ellipse
from lander_tools.campaign.history import COLUMNS, unpack
from lander_tools.campaign.table import Runs
from lander_tools.report.page import Figure, plain
from lander_tools.results.labels import label_and_unit

_BLUE, _RED, _ORANGE = "#1f66b3", "#d62728", "#e07b1a"
_MAX_POINTS = 5000
_MAX_TUBE_RUNS = 1000
_TUBE_TIMES = 160
_ACROSS = 3


def ellipse(contacts: Array, fitted: Ellipse, heading: str, origin: str) -> Figure:
    angle, azimuth = np.linspace(0.0, 2.0 * math.pi, 181), math.radians(fitted.azimuth_deg)
    major, minor = fitted.semi_major_m * np.cos(angle), fitted.semi_minor_m * np.sin(angle)
    data: list[dict[str, Any]] = []
    for success, name, colour, size in ((1, "landed", _BLUE, 4), (0, "failed", _RED, 7)):
        east, north, _, seeds = contacts[contacts[:, 2] == success][:_MAX_POINTS].T
        labels = [f"seed {seed:.0f}" for seed in seeds]
        look = {"mode": "markers", "marker": {"color": colour, "size": size, "opacity": 0.6}}
        data.append({"x": east, "y": north, "name": name, "text": labels} | look)
    outline = {
        "x": fitted.east_m + major * math.sin(azimuth) + minor * math.cos(azimuth),
        "y": fitted.north_m + major * math.cos(azimuth) - minor * math.sin(azimuth),
        "name": f"{ELLIPSE_SHARE:.0%} ellipse",
        "line": {"color": _ORANGE},
    }
    cross = {"symbol": "cross", "size": 12, "color": "black"}
    data += [outline, {"x": [0], "y": [0], "name": "site", "mode": "markers", "marker": cross}]
    layout = {
        "height": 520,
        "margin": {"t": 20},
        "xaxis": {"title": {"text": f"east of {origin}, m"}, "zeroline": False},
        "yaxis": {
            "title": {"text": f"north of {origin}, m"},
            "zeroline": False,
            "scaleanchor": "x",
        },
    }
    caption = (
        f"Semi-axes {fitted.semi_major_m:,.2f} m and {fitted.semi_minor_m:,.2f} m, the longer at "
        f"azimuth {fitted.azimuth_deg:.0f}°. The ellipse is that of a fitted Gaussian; it holds "
        f"{fitted.share_inside:.1%} of the {len(contacts):,} contacts."
    )
    if len(contacts) > _MAX_POINTS:
        caption += f" At most {_MAX_POINTS:,} of each kind are drawn."
    return Figure(heading, {"data": data, "layout": layout}, caption)


def histograms(runs: Runs, names: Sequence[str]) -> Figure:
    succeeded = runs.numbers("succeeded") == 1.0
    data = []
    for panel, name in enumerate(names):
        values = runs.numbers(name)
        known = np.isfinite(values)
        bins = min(max(round(1.5 * math.sqrt(known.sum())), 5), 50)
        edges = np.histogram_bin_edges(values[known], bins)
        for label, chosen, colour in (
            ("succeeded", succeeded, _BLUE),
            ("failed", ~succeeded, _RED),
        ):
            bars = {
                "type": "bar",
                "x": 0.5 * (edges[1:] + edges[:-1]),
                "y": np.histogram(values[known & chosen], edges)[0],
                "marker": {"color": colour},
                "name": label,
            }
            data.append(bars | _place(panel))
    layout = _grid([label_and_unit(name) for name in names], 200) | {
        "barmode": "stack",
        "bargap": 0.05,
    }
    return Figure("Histograms", {"data": data, "layout": layout}, "Runs; failed ones are red.")


def tubes(histories: Iterable[bytes]) -> Figure | None:
    tracks = [unpack(packed) for packed in islice(histories, _MAX_TUBE_RUNS)]
    if not tracks:
        return None
    sampled = np.concatenate([track[:, 0] for track in tracks])
    times = np.unique(np.quantile(sampled, np.linspace(0.0, 1.0, _TUBE_TIMES)))
    data = []
    for panel in range(len(COLUMNS) - 1):
        values = np.array(
            [np.interp(times, track[:, 0], track[:, 1 + panel], right=np.nan) for track in tracks]
        )
        # Pointing has no value while a vehicle drifts, and a filled band would bridge that gap.
        seen = np.flatnonzero(np.isfinite(values).any(axis=0))
        for stretch in filter(len, np.split(seen, 1 + np.flatnonzero(np.diff(seen) > 1))):
            data += [curve | _place(panel) for curve in _tube(times[stretch], values[:, stretch])]
    layout = _grid(COLUMNS[1:], 220)
    for panel in range(len(COLUMNS) - 1 - _ACROSS, len(COLUMNS) - 1):
        layout[f"xaxis{panel + 1}"] = {"title": {"text": COLUMNS[0]}}
    caption = (
        f"Median, 5% to 95% and full range of the first {len(tracks):,} runs, among those still "
        "flying. Errors are estimate less truth; pointing is truth against guidance's target. "
        "Each run is sampled at most 128 times, so brief peaks are missed."
    )
    return Figure("Error tubes", {"data": data, "layout": layout}, caption)


def influences(draws: Sequence[str], results: Sequence[str], shares: Array, text: str) -> Figure:
    cells = {
        "type": "heatmap",
        "x": [plain(name) for name in results],
        "y": [plain(name) for name in draws],
        "z": shares,
        "zmin": 0.0,
        "zmax": 1.0,
        "text": [[f"{share:.1%}" if share > 0.0 else "" for share in row] for row in shares],
        "texttemplate": "%{text}",
        "colorscale": [[0.0, "#f4f6f9"], [0.2, "#9db9d9"], [1.0, "#17304f"]],
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
        "name": "",
    }
    axis = {"type": "category", "automargin": True, "showgrid": False, "ticks": ""}
    layout = {
        "height": 150 + 28 * len(draws),
        "margin": {"t": 20, "b": 20, "r": 60},
        "xaxis": axis | {"side": "top"},
        "yaxis": axis | {"autorange": "reversed"},
    }
    return Figure("Dispersions that matter most", {"data": [cells], "layout": layout}, text)


def _tube(times: Array, values: Array) -> list[dict[str, Any]]:
    looks = {
        "least": _edge(),
        "greatest": _edge(0.13),
        "5%": _edge(),
        "95%": _edge(0.3),
        "median": {"line": {"color": "#17304f", "width": 1.4}},
    }
    levels = np.nanpercentile(values, [0, 100, 5, 95, 50], axis=0)
    return [
        {"x": times, "y": level, "name": name, "mode": "lines"} | look
        for level, (name, look) in zip(levels, looks.items(), strict=True)
    ]


def _edge(opacity: float = 0.0) -> dict[str, Any]:
    fill = {"fill": "tonexty", "fillcolor": f"rgba(31,102,179,{opacity})"} if opacity else {}
    return {"line": {"width": 0, "color": _BLUE}} | fill


def _number(panel: int) -> str:
    return str(panel + 1) if panel else ""


def _place(panel: int) -> dict[str, Any]:
    return {"xaxis": f"x{_number(panel)}", "yaxis": f"y{_number(panel)}"}


def _grid(titles: Sequence[str], row_height: int) -> dict[str, Any]:
    rows = math.ceil(len(titles) / _ACROSS)
    above = {"x": 0.5, "y": 1.0, "yanchor": "bottom", "showarrow": False}
    return {
        "height": 90 + row_height * rows,
        "margin": {"l": 50, "r": 20, "t": 35, "b": 55},
        "grid": {"rows": rows, "columns": _ACROSS, "pattern": "independent", "ygap": 0.3},
        "showlegend": False,
        "annotations": [
            above
            | {"xref": f"x{_number(panel)} domain", "yref": f"y{_number(panel)} domain"}
            | {"text": plain(title)}
            for panel, title in enumerate(titles)
        ],
    }
