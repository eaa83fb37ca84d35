"""What navigation, guidance and control show."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.datasheets import ImuSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.signals import Command, Estimate, Guidance
from lander_ros.display import markers, parts
from lander_ros.display.pace import STATUS_PERIOD_S, Due, Pace, Wanted, everything
from lander_ros.display.status import ERROR, OK, WARN, diagnostics, status
from lander_ros.display.track import Track
from lander_ros.display.urdf import urdf
from lander_ros.display.viewpoint import Viewpoint
from lander_ros.wire import messages as m
from lander_ros.wire import topics
from lander_ros.wire.messages import BODY_FRAME, NO_TURN, SITE_FRAME, Message

# From a phase's name and an estimate with a scan: the cells in body axes, and their severities.
Judge: TypeAlias = Callable[[str, Estimate], tuple[Array, Array] | None]

_HAZARD_TILES = 48  # along each side


class NavigationDisplay:
    def __init__(self, onboard: Onboard, wanted: Wanted = everything) -> None:
        self._vehicle, self._wanted = onboard.vehicle, wanted
        site = Viewpoint(onboard.planet, onboard.site.position_fixed)
        self._track = Track(site, BODY_FRAME, topics.ODOMETRY, topics.PATH, wanted)
        gyros = (sheet for sheet in onboard.sensors.values() if isinstance(sheet, ImuSheet))
        self._rate_variance = min(
            (sheet.variances(onboard.vehicle.cycle_s)[0] for sheet in gyros), default=0.0
        )
        self._pace = Pace()
        self._faults: dict[str, int] = {}
        self._last: Estimate | None = None

    def description(self) -> Due:
        return [(topics.ROBOT_DESCRIPTION, m.String(data=urdf(self._vehicle)))]

    def update(self, estimate: Estimate) -> Due:
        self._last = estimate
        due = self._track.update(
            estimate.time_s, estimate, estimate.covariance, self._rate_variance
        )
        if self._pace.due(estimate.stamp_ns, STATUS_PERIOD_S) and self._wanted(topics.DIAGNOSTICS):
            due.append((topics.DIAGNOSTICS, self._health(estimate)))
        return due

    def finish(self) -> Due:
        return self._track.path_to(self._last.time_s, self._last) if self._last else []

    def _health(self, estimate: Estimate) -> Message:
        """A sensor warns if one of its counts has risen since the last report."""
        statuses = []
        for sensor in estimate.sensor_health:
            counts = {"invalid": sensor.invalid, "gated": sensor.gated, "missed": sensor.missed}
            total = sum(counts.values())
            risen = total > self._faults.get(sensor.name, 0)
            self._faults[sensor.name] = total
            level, text = (WARN, "samples refused or missing") if risen else (OK, "ok")
            statuses.append(status(f"navigation: {sensor.name}", level, text, counts))
        return diagnostics(estimate.stamp_ns, statuses)


class GuidanceDisplay:
    def __init__(self, onboard: Onboard, judge: Judge, wanted: Wanted = everything) -> None:
        self._judge, self._wanted = judge, wanted
        self._viewpoint = Viewpoint(onboard.planet, onboard.site.position_fixed)
        self._pace = Pace()
        self._site: list[float] = []
        self._state: tuple[str, str] = ("", "")

    def update(self, estimate: Estimate, guidance: Guidance) -> Due:
        demand = guidance.demand
        due: Due = []
        site = guidance.site.position_fixed.tolist()
        if site != self._site:
            self._site = site
            due.append((topics.MARKERS, self._site_markers(guidance)))
        judging = estimate.scan and self._wanted(topics.HAZARDS)
        if judging and (judged := self._judge(guidance.phase, estimate)):
            due.append((topics.HAZARDS, self._hazards(estimate, *judged)))
        state = (guidance.phase, demand.abort or demand.warning)
        report_due = self._pace.due(guidance.stamp_ns, STATUS_PERIOD_S) or state != self._state
        if report_due and self._wanted(topics.DIAGNOSTICS):
            self._state = state
            level = ERROR if demand.abort else WARN if demand.warning else OK
            values = {
                "phase": guidance.phase,
                "time_to_go_s": f"{demand.time_to_go_s:.1f}",
                "saturated": bool(guidance.saturated),
            }
            report = status("guidance", level, state[1] or "ok", values)
            due.append((topics.DIAGNOSTICS, diagnostics(guidance.stamp_ns, [report])))
        return due

    def plan(self, stamp_ns: int, points_fixed: Array) -> Due:
        header = m.header(stamp_ns, SITE_FRAME)
        places = self._viewpoint.place(points_fixed)
        poses = [m.PoseStamped(header=header, pose=m.pose(place, NO_TURN)) for place in places]
        return [(topics.PLAN, m.Path(header=header, poses=poses))]

    def _site_markers(self, guidance: Guidance) -> Message:
        header = m.header(guidance.stamp_ns, SITE_FRAME)
        site = self._viewpoint.place(guidance.site.position_fixed)
        shapes = [
            (markers.CYLINDER, (10.0, 10.0, 0.2), site, ""),
            (markers.TEXT, (0.0, 0.0, 4.0), site + np.array([0.0, 0.0, 8.0]), "site"),
        ]
        return m.MarkerArray(
            markers=[
                markers.marker(
                    header, "site", shape, scale, colour=parts.SITE, position=place, text=text
                )
                for shape, scale, place, text in shapes
            ]
        )

    def _hazards(self, estimate: Estimate, cells_body: Array, severity: Array) -> Message:
        """Square tiles where navigation believes them to be. Each shows its worst cell."""
        place, turn = self._viewpoint.pose(
            estimate.time_s, estimate.position_inertial, estimate.q_inertial_body
        )
        worst_first = np.argsort(-severity)
        cells = place + cells_body[worst_first] @ quat2mat(turn).T
        count = min(_HAZARD_TILES, math.sqrt(len(cells)) / 1.5)
        width_m = max(float(np.ptp(cells[:, :2], axis=0).max()) / count, 1e-3)
        tiles, kept = np.unique(np.round(cells[:, :2] / width_m), axis=0, return_index=True)
        colours = parts.severity_colours(severity[worst_first][kept])
        marker = markers.marker(
            m.header(estimate.stamp_ns, SITE_FRAME),
            "hazards",
            markers.CUBE_LIST,
            (width_m, width_m, 0.2 * width_m),
            points=markers.point_list(np.column_stack([tiles * width_m, cells[kept, 2]])),
            colours=[markers.rgba(colour) for colour in colours.tolist()],
        )
        return m.MarkerArray(markers=[marker])


class ControlDisplay:
    def __init__(self, wanted: Wanted = everything) -> None:
        self._wanted = wanted
        self._pace = Pace()
        self._state: tuple[str, tuple[int, ...]] = ("", ())

    def update(self, command: Command) -> Due:
        state = (command.warning, command.isolated_thrusters)
        report_due = self._pace.due(command.stamp_ns, STATUS_PERIOD_S) or state != self._state
        if not (report_due and self._wanted(topics.DIAGNOSTICS)):
            return []
        self._state = state
        text = command.warning or ("thrusters isolated" if command.isolated_thrusters else "ok")
        values = {
            "isolated_thrusters": " ".join(map(str, command.isolated_thrusters)),
            "closed_manifolds": " ".join(map(str, command.actuation.closed_manifolds)),
        }
        report = status("control", WARN if any(state) else OK, text, values)
        return [(topics.DIAGNOSTICS, diagnostics(command.stamp_ns, [report]))]
