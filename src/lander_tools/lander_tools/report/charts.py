"""A flight report's charts against time, and its phase plane, as Plotly dictionaries."""

from textwrap import wrap
from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_tools.report.page import Figure, plain
from lander_tools.report.tracks import FIRING_COLUMNS, Tracks

BLUE, ORANGE, GREY = "#1f66b3", "#e07b1a", "#7a8594"
AXIS_COLOURS = ("#d62728", "#2a9d3f", "#1f66b3")  # X, Y and Z, as ROS viewers draw them

_MAX_PHASES_DRAWN = 60
_MAX_EVENTS_DRAWN = 30
_FAULT_COLOUR, _EVENT_COLOUR = "#c2182b", "#8452b5"


class _Panels:
    """A grid of plots. Those against time zoom together and show the phases and events."""

    def __init__(self, tracks: Tracks, rows: int, columns: int = 1, timed: bool = True) -> None:
        self.data: list[dict[str, Any]] = []
        self.layout: dict[str, Any] = {
            "height": 110 + (170 if timed else 250) * rows,
            "margin": {"l": 70, "r": 20, "t": 45, "b": 55},
            "grid": {"rows": rows, "columns": columns, "pattern": "independent", "ygap": 0.2},
            "showlegend": False,
            "shapes": [],
            "annotations": [],
        }
        self._tracks = tracks
        self._end_s = max(float(tracks.poses[-1, 0]), 0.2)
        self._unit_s, self.unit = (3600.0, "h") if self._end_s > 20_000.0 else (1.0, "s")
        for panel in range(rows * columns):
            self.axis("y", panel)["zerolinecolor"] = "#c5ccd6"
            self.axis("x", panel)["zeroline"] = not timed
            if timed:
                self.axis("x", panel).update(range=[0.0, self.time(self._end_s)], matches="x")
                if panel >= (rows - 1) * columns:
                    self.axis("x", panel)["title"] = {"text": f"time, {self.unit}"}
                self._shade(panel, named=panel == 0 and columns == 1)
                self._mark_events(panel, numbered=panel < columns)
        self.axis("x", 0).pop("matches", None)

    def time(self, seconds: Any) -> Any:
        return seconds / self._unit_s

    def axis(self, letter: str, panel: int) -> dict[str, Any]:
        return self.layout.setdefault(f"{letter}axis{_number(panel)}", {})  # type: ignore[no-any-return]

    def label(self, panel: int, text: str) -> None:
        self.axis("y", panel)["title"] = {"text": text}

    def title(self, panel: int, text: str) -> None:
        place = {"xref": f"x{_number(panel)} domain", "yref": f"y{_number(panel)} domain"}
        note = {"x": 0.5, "y": 1.0, "yanchor": "bottom", "showarrow": False, "text": text}
        self.layout["annotations"].append(place | note)

    def add(self, panel: int, **trace: Any) -> None:
        self.data.append({"xaxis": f"x{_number(panel)}", "yaxis": f"y{_number(panel)}", **trace})

    def line(self, panel: int, curve: Array, name: str, colour: str, **more: Any) -> None:
        trace = {"mode": "lines", "line": {"color": colour, "width": 1.4}, "showlegend": False}
        self.add(panel, x=self.time(curve[0]), y=curve[1], name=name, **(trace | more))

    def legend(self) -> None:
        place = {"orientation": "h", "x": 1, "xanchor": "right", "y": 0, "yref": "container"}
        self.layout.update(showlegend=True, legend=place | {"yanchor": "bottom"})

    def figure(self, heading: str, caption: str) -> Figure:
        return Figure(heading, {"data": self.data, "layout": self.layout}, caption)

    def _mark_events(self, panel: int, numbered: bool) -> None:
        """The numbers are those of the table of events, and show its text under the pointer."""
        place = {"xref": f"x{_number(panel)}", "yref": f"y{_number(panel)} domain"}
        for index, event in enumerate(self._tracks.events[:_MAX_EVENTS_DRAWN]):
            at = self.time(event.at_s)
            colour = _FAULT_COLOUR if event.source == "fault" else _EVENT_COLOUR
            line = {"type": "line", "line": {"color": colour, "width": 1, "dash": "dot"}}
            self.layout["shapes"].append(place | line | {"x0": at, "x1": at, "y0": 0, "y1": 1})
            if numbered:
                tag = {"x": at, "y": 1, "yanchor": "top", "yshift": -15 * (index % 4)}
                look = {
                    "showarrow": False,
                    "bgcolor": colour,
                    "font": {"size": 10, "color": "#fff"},
                }
                hover = "<br>".join(map(plain, wrap(f"{event.at_s:,.1f} s: {event.text}", 60)))
                text = {"text": str(index + 1), "hovertext": hover}
                self.layout["annotations"].append(place | tag | look | text)

    def _shade(self, panel: int, named: bool) -> None:
        phases = self._tracks.phases
        if not 0 < len(phases) <= _MAX_PHASES_DRAWN:
            return
        place = {"xref": f"x{_number(panel)}", "yref": f"y{_number(panel)} domain"}
        ends = [start for _, start in phases[1:]] + [self._end_s]
        for index, ((name, start), end) in enumerate(zip(phases, ends, strict=True)):
            if index % 2:
                span = {"x0": self.time(start), "x1": self.time(end), "y0": 0, "y1": 1}
                look = {"fillcolor": "rgba(90,110,140,0.09)", "line": {"width": 0}}
                self.layout["shapes"].append(place | span | look | {"layer": "below"})
            if named and end - start > 0.03 * self._end_s:
                note = {"x": self.time(0.5 * (start + end)), "y": 1, "yanchor": "bottom"}
                text = {"text": plain(name), "showarrow": False, "font": {"size": 11}}
                self.layout["annotations"].append(
                    place | note | text | {"yshift": 13 * (index % 2)}
                )


def _number(panel: int) -> str:
    return str(panel + 1) if panel else ""


def motion(tracks: Tracks) -> Figure:
    panels = _Panels(tracks, 2)
    for panel, (name, label) in enumerate(
        [("altitude_m", "altitude, m"), ("speed_m_s", "ground speed, m/s")]
    ):
        panels.line(panel, tracks.curves[name], label, BLUE)
        panels.label(panel, label)
    source = "True" if tracks.true else "Estimated"
    return panels.figure("Altitude and speed", f"{source} values. Drag to zoom any plot.")


def propulsion(tracks: Tracks) -> Figure | None:
    curves = tracks.curves
    if "propellant_kg" not in curves:
        return None
    engine = "throttle" in curves
    panels = _Panels(tracks, 1 + engine)
    if engine:
        panels.line(0, curves["throttle"], "commanded", ORANGE, showlegend=True)
        panels.line(0, curves["thrust"], "delivered", BLUE, showlegend=True)
        panels.label(0, "share of full thrust")
        panels.legend()
    panels.line(int(engine), curves["propellant_kg"], "propellant", BLUE)
    panels.label(int(engine), "propellant left, kg")
    return panels.figure("Throttle and propellant" if engine else "Propellant", "")


def estimation(tracks: Tracks) -> Figure | None:
    if "error/0/0" not in tracks.curves:
        return None
    panels = _Panels(tracks, 3, 3)
    panels.layout["grid"]["ygap"] = 0.3
    for quantity, label in enumerate(["position, m", "velocity, m/s", "attitude, °"]):
        panels.label(3 * quantity, label)
        for axis, direction in enumerate(["forward", "left", "up"]):
            panel, band = 3 * quantity + axis, tracks.curves[f"band/{quantity}/{axis}"]
            title = direction
            if band[1].any():
                fill = {"fill": "tonexty", "fillcolor": "rgba(31,102,179,0.14)"}
                panels.line(panel, np.array([band[0], -band[1]]), "−3σ", "#9db9d9")
                panels.line(panel, band, "+3σ", "#9db9d9", **fill)
                # Rounded down, so that 100% means every cycle.
                share = np.floor(1000.0 * tracks.within_three_sigma[quantity, axis]) / 10.0
                title += f": {share:g}% inside"
            error = tracks.curves[f"error/{quantity}/{axis}"]
            panels.line(panel, error, "error", "#17304f")
            # The first cycles' wide band would flatten all the rest.
            reach = 1.15 * max(np.abs(error[1]).max(), np.quantile(band[1], 0.99), 1e-9)
            panels.axis("y", panel)["range"] = [-reach, reach]
            panels.title(panel, title)
    caption = (
        "Estimate less truth, in the filter's own three-sigma band where it gives one. "
        "The share inside counts every cycle."
    )
    return panels.figure("Estimation error", caption)


def pointing(tracks: Tracks) -> Figure | None:
    if not len(tracks.phase_plane):
        return None
    panels = _Panels(tracks, 1)
    for axis, colour in enumerate(AXIS_COLOURS):
        curve = tracks.curves[f"pointing/{axis}"]
        panels.line(0, curve, f"about {'XYZ'[axis]}", colour, showlegend=True)
    panels.label(0, "error, °")
    panels.legend()
    return panels.figure(
        "Attitude error", "From guidance's target, in body axes, while it is held."
    )


def phase_plane(tracks: Tracks) -> Figure | None:
    points = tracks.phase_plane.astype(np.float32)
    if not len(points):
        return None
    panels = _Panels(tracks, 1, 3, timed=False)
    bar = {"title": {"text": f"time, {panels.unit}"}, "thickness": 12}
    panels.layout["coloraxis"] = {"colorscale": "Viridis", "colorbar": bar}
    marker = {"size": 3, "color": panels.time(points[:, 0]), "coloraxis": "coloraxis"}
    for axis in range(3):
        angle, rate = points[:, 1 + axis], points[:, 4 + axis]
        panels.add(axis, type="scattergl", x=angle, y=rate, mode="markers", marker=marker, name="")
        panels.title(axis, f"about {'XYZ'[axis]}")
        panels.axis("x", axis)["title"] = {"text": "attitude error, °"}
        for letter, values in (("x", angle), ("y", rate)):
            sizes = np.abs(values)
            reach = max(min(2.0 * np.quantile(sizes, 0.95), 1.1 * sizes.max()), 1e-3)
            panels.axis(letter, axis)["range"] = [-reach, reach]
    panels.label(0, "rate error, °/s")
    caption = "The view fits the limit cycle; double-click a plot to see large turns as well."
    return panels.figure("Phase plane", caption)


def firing(tracks: Tracks, scenario: Scenario) -> Figure | None:
    if not tracks.phases:
        return None
    panels, width = _Panels(tracks, 1), tracks.firing_column_s
    thrusters = scenario.vehicle.thrusters
    totals = tracks.firing_s.sum(axis=1)
    panels.add(
        0,
        type="heatmap",
        x=panels.time(np.arange(FIRING_COLUMNS + 1) * width),
        y=[f"{id_} ({total:.1f} s)" for id_, total in zip(thrusters.ids, totals, strict=True)],
        z=np.where(tracks.firing_s > 0.0, tracks.firing_s, np.nan).astype(np.float32),
        zmin=0.0,
        ygap=2,
        colorscale=[[0.0, "#6fa5dd"], [0.3, "#17304f"], [1.0, "#d62728"]],
        colorbar={"title": {"text": "on, s"}, "thickness": 12},
        hoverongaps=False,
        name="",
    )
    panels.axis("y", 0).update(type="category", dtick=1, showgrid=False, automargin=True)
    panels.label(0, "thruster (total on-time)")
    panels.layout["height"] = 150 + 15 * len(totals)
    return panels.figure("Thruster firing", f"Commanded on-time in each {width:g} s.")
