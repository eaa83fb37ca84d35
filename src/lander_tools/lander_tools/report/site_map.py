"""The landing site from above: the ground track, and the hazards that the lidar showed."""

from typing import Any

import numpy as np

from lander_core.assembly.flight_software import flight_software
from lander_core.frames import SiteFrame
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_guidance.landing.judged import judged_cells
from lander_tools.report.charts import ORANGE
from lander_tools.report.page import Figure
from lander_tools.report.tracks import Tracks, View
from lander_tools.report.trajectory import mapped

_MAX_CELLS = 300  # along each side of the picture
# Up to the middle of the scale, a severity of 1, the ground is safe.
_COLOURS = [[0, "#e6f3ea"], [0.5, "#74bb8c"], [0.5, "#f6b8a0"], [1, "#a81c14"]]


def site_maps(
    tracks: Tracks, scenario: Scenario, frame: SiteFrame, commanded: Array | None = None
) -> list[Figure]:
    """One for each scan that guidance judged, or else the track alone. The site is the origin.

    `commanded` is where the user's site lies on the map, if guidance chose another.
    """
    track = mapped(tracks, scenario.planet, frame)[0][:, :2]
    figures = []
    for view in tracks.views:
        if not (hazards := _hazards(view, scenario, frame)):
            continue
        picture, corners = hazards
        site = _on_map(view, view.site.sighting_body, scenario, frame) if view.site else None
        caption = (
            f"The scan at {view.scan.stamp_ns / 1e9:,.1f} s, as guidance judged it. Severity is "
            "slope or roughness over its limit, whichever is greater: green is safe."
        )
        data = [picture, *_track(track, site, "chosen site")]
        heading = f"Hazard map and chosen site: {view.phase}"
        figures.append(Figure(heading, _plan(data, corners, 620), caption))
    if figures and commanded is None:
        return figures
    data = _track(track, np.zeros(2), "site" if commanded is None else "chosen site")
    reach = max(1.3 * float(np.abs(track[-1]).max()), 25.0)
    caption = "" if figures else "No lidar scan was judged, so there is no hazard map."
    if commanded is not None:
        data.append(_mark(commanded, "commanded site", "star", "#d62728"))
        reach = max(reach, 1.3 * float(np.abs(commanded).max()))
        caption = f"Guidance chose another site than the commanded one. {caption}"
    plan = _plan(data, np.outer([-reach, reach], [1, 1]), 400)
    return [*figures, Figure("Landing site", plan, caption)]


def _plan(data: list[dict[str, Any]], corners: Array, height: int) -> dict[str, Any]:
    east, north = (
        {"title": {"text": f"{name} of the final site, m"}, "range": limits, "zeroline": False}
        for name, limits in zip(("east", "north"), corners.T, strict=True)
    )
    layout = {
        "height": height,
        "margin": {"l": 70, "r": 20, "t": 10, "b": 50},
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
        "xaxis": east,
        "yaxis": north | {"scaleanchor": "x"},
    }
    return {"data": data, "layout": layout}


def _track(track: Array, site: Array | None, site_name: str) -> list[dict[str, Any]]:
    east, north = track.T.astype(np.float32)
    line = {"color": "#17304f", "width": 1.5}
    return [
        {"x": east, "y": north, "mode": "lines", "line": line, "name": "ground track"},
        *([] if site is None else [_mark(site, site_name, "diamond", ORANGE)]),
        _mark(track[-1], "last cycle", "x-thin", "#17304f"),
    ]


def _on_map(view: View, points_body: Array, scenario: Scenario, frame: SiteFrame) -> Array:
    ground = view.ground_fixed(points_body, scenario.planet)
    return (ground - frame.origin_fixed) @ frame.axes_fixed[:2].T


def _mark(place: Array, name: str, symbol: str, colour: str) -> dict[str, Any]:
    marker = {"symbol": symbol, "size": 12, "color": colour, "line": {"width": 2, "color": "#000"}}
    return {"x": [place[0]], "y": [place[1]], "mode": "markers", "marker": marker, "name": name}


def _hazards(
    view: View, scenario: Scenario, frame: SiteFrame
) -> tuple[dict[str, Any], Array] | None:
    """The heat map and its corners."""
    # SciPy is slow to import, and most flights have no scan.
    from scipy.spatial import KDTree

    if not (judged := judged_cells(flight_software(scenario), view.phase, view.estimate)):
        return None
    cells = _on_map(view, judged[0], scenario, frame)
    # A heat map needs a grid along east and north: each pixel takes its nearest cell.
    tree = KDTree(cells)
    spacing_m = float(np.quantile(tree.query(cells, 2)[0][:, 1], 0.95))
    corners = np.array([cells.min(axis=0), cells.max(axis=0)])
    pixel_m = max(float(np.ptp(corners, axis=0).max()) / _MAX_CELLS, 0.5 * spacing_m)
    east, north = (np.arange(low, high + pixel_m, pixel_m) for low, high in corners.T)
    distance, nearest = tree.query(np.stack(np.meshgrid(east, north), axis=-1))
    severity = np.where(distance <= spacing_m, judged[1][nearest], np.nan)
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
