"""The landing site from above: the ground track, and the hazards that the lidar showed."""

from typing import Any

import numpy as np

from lander_core.frames import SiteFrame
from lander_core.scenario import Scenario
from lander_core.vector import Array
from lander_tools.report.charts import ORANGE
from lander_tools.report.page import Figure
from lander_tools.report.tracks import Tracks, View
from lander_tools.report.trajectory import mapped

_MAX_CELLS = 300  # along each side of the picture
# Up to the middle of the scale, a severity of 1, the ground is safe.
_COLOURS = [[0, "#e6f3ea"], [0.5, "#74bb8c"], [0.5, "#f6b8a0"], [1, "#a81c14"]]


def site_map(tracks: Tracks, scenario: Scenario, frame: SiteFrame) -> Figure:
    """`frame` has its origin at the site."""
    track = mapped(tracks, scenario.planet, frame)[0][:, :2]
    reach = max(1.3 * float(np.abs(track[-1]).max()), 25.0)
    window = np.array([[-reach, -reach], [reach, reach]])
    data: list[dict[str, Any]] = []
    heading, caption = "Landing site", "No lidar scan was taken, so there is no hazard map."
    if tracks.view and (hazards := _hazards(tracks.view, scenario, frame)):
        picture, corners = hazards
        data.append(picture)
        shown = np.vstack([corners, track[-1], [0.0, 0.0]])
        window = np.array([shown.min(axis=0) - 3.0, shown.max(axis=0) + 3.0])
        heading = "Hazard map and chosen site"
        caption = (
            f"The scan at {tracks.view.scan.stamp_ns / 1e9:.1f} s, judged as guidance judges it. "
            "Severity is slope or roughness over its limit, whichever is greater: green is safe."
        )
    elif tracks.view:
        caption = "The lidar saw too little ground for a hazard map."
    east, north = track.T.astype(np.float32)
    line = {"color": "#17304f", "width": 1.5}
    data += [
        {"x": east, "y": north, "mode": "lines", "line": line, "name": "ground track"},
        _mark(np.zeros(2), "chosen site" if tracks.sighted else "site", "diamond", ORANGE),
        _mark(track[-1], "last cycle", "x-thin", "#17304f"),
    ]
    layout = {
        "height": 560 if tracks.view else 400,
        "margin": {"l": 70, "r": 20, "t": 10, "b": 50},
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
        "xaxis": {"title": {"text": "east, m"}, "range": window[:, 0], "zeroline": False},
        "yaxis": {"title": {"text": "north, m"}, "range": window[:, 1], "zeroline": False},
    }
    layout["yaxis"]["scaleanchor"] = "x"  # type: ignore[index]
    return Figure(heading, {"data": data, "layout": layout}, caption)


def _mark(place: Array, name: str, symbol: str, colour: str) -> dict[str, Any]:
    marker = {"symbol": symbol, "size": 12, "color": colour, "line": {"width": 2, "color": "#000"}}
    return {"x": [place[0]], "y": [place[1]], "mode": "markers", "marker": marker, "name": name}


def _hazards(
    view: View, scenario: Scenario, frame: SiteFrame
) -> tuple[dict[str, Any], Array] | None:
    """The heat map and its corners."""
    # SciPy is slow to import, and most flights have no scan.
    from scipy.spatial import KDTree

    from lander_guidance.hazards import Limits, assess, level_points

    settings = [phase.guidance.params for phase in scenario.phases]
    candidates = [*settings, *(value for params in settings for _, value in params)]
    limits = next((value for value in candidates if isinstance(value, Limits)), Limits())
    hazards = assess(level_points(view.scan, view.estimate.q_inertial_body, frame), limits)
    seen = np.isfinite(hazards.severity)
    if seen.sum() < 2:
        return None
    to_inertial = scenario.planet.fixed_to_inertial(view.scan.stamp_ns / 1e9)
    vehicle = frame.axes_fixed @ (view.state.position_inertial @ to_inertial - frame.origin_fixed)
    cells = hazards.points[seen][:, :2] + vehicle[:2]
    # A heat map needs a grid along east and north: each pixel takes its nearest cell.
    tree = KDTree(cells)
    spacing_m = float(np.quantile(tree.query(cells, 2)[0][:, 1], 0.95))
    corners = np.array([cells.min(axis=0), cells.max(axis=0)])
    pixel_m = max(float(np.ptp(corners, axis=0).max()) / _MAX_CELLS, 0.5 * spacing_m)
    east, north = (np.arange(low, high + pixel_m, pixel_m) for low, high in corners.T)
    distance, nearest = tree.query(np.stack(np.meshgrid(east, north), axis=-1))
    severity = np.where(distance <= spacing_m, hazards.severity[seen][nearest], np.nan)
    picture = {
        "type": "heatmap",
        "x": east,
        "y": north,
        "z": severity.astype(np.float32),
        "zmin": 0.0,
        "zmax": 2.0,
        "colorscale": _COLOURS,
        "colorbar": {"title": {"text": "severity"}, "thickness": 12},
        "hoverongaps": False,
        "name": "severity",
    }
    return picture, corners
