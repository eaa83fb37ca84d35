"""The flight path in three dimensions, with the body's axes along it."""

import math
from typing import Any

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.frames import SiteFrame, inertial_to_fixed
from lander_core.maths.vector import Array
from lander_core.planet import Planet
from lander_tools.report.charts import AXIS_COLOURS, ORANGE
from lander_tools.report.page import Figure
from lander_tools.report.tracks import Tracks

_CLOSE_UPS_KM = {"Descent": 500, "Final approach": 3}
_MAX_MAPPED_RAD = math.radians(40.0)
_TRIADS = 16
_AXIS_NAMES = ("body X (thrust)", "body Y", "body Z")
_AXIS_LENGTHS = (0.13, 0.06, 0.06)  # in the scene's own units, whose longest side is about 2


def mapped(tracks: Tracks, planet: Planet, frame: SiteFrame) -> tuple[Array, Array]:
    """Each pose as distances east and north along the ground and height above the frame's origin,
    and the rotations from inertial axes into that map's."""
    time, position = tracks.poses[:, 0], tracks.poses[:, 2:5]
    to_site = frame.axes_fixed @ inertial_to_fixed(planet, time)
    radius, ground = np.linalg.norm(position, axis=1), np.linalg.norm(frame.origin_fixed)
    east, north, up = np.einsum("nij,nj->in", to_site, position) / radius
    across = np.maximum(np.hypot(east, north), 1e-300)
    arc = ground * np.arctan2(across, up) / across
    # The shortest turn that stands the local vertical upright.
    bend = 1.0 / np.maximum(1.0 + up, 1e-12)
    upright = np.array(
        [
            [1.0 - east * east * bend, -east * north * bend, -east],
            [-east * north * bend, 1.0 - north * north * bend, -north],
            [east, north, up],
        ]
    )
    points = np.column_stack([east * arc, north * arc, radius - ground])
    return points, upright.transpose(2, 0, 1) @ to_site


def trajectories(tracks: Tracks, planet: Planet, frame: SiteFrame, lands: bool) -> list[Figure]:
    """The whole flight, and the end of a landing that comes from afar."""
    points, turns = mapped(tracks, planet, frame)
    source = "True" if tracks.true else "Estimated"
    reach = np.linalg.norm(points, axis=1)
    if np.hypot(points[:, 0], points[:, 1]).max() > _MAX_MAPPED_RAD * planet.radius_m:
        caption = f"{source} path in planet-centred inertial axes, in km. Drag to turn it."
        figures = [Figure("Trajectory and attitude", _orbit(tracks, planet), caption)]
    else:
        caption = (
            f"{source} path over a flattened planet, from the site. The scales differ, but the "
            "body's axes are drawn at their real angles. Drag to turn it."
        )
        scene = _over_ground(tracks.poses, points, turns, lands)
        figures = [Figure("Trajectory and attitude", scene, caption)]
    for heading, reach_km in _CLOSE_UPS_KM.items() if lands else ():
        far = np.flatnonzero(reach > 1000.0 * reach_km)
        if reach.max() > 3000.0 * reach_km and far[-1] < len(reach) - 3:
            last = slice(far[-1] + 1, None)
            scene = _over_ground(tracks.poses[last], points[last], turns[last], lands)
            figures.append(Figure(heading, scene, f"The last {reach_km} km."))
    return figures


def _over_ground(poses: Array, points: Array, turns: Array, lands: bool) -> dict[str, Any]:
    shown = np.vstack([points, np.zeros((int(lands), 3))])
    unit_m, unit = (1000.0, "km") if np.ptp(shown, axis=0).max() > 5000.0 else (1.0, "m")
    points, shown = points / unit_m, shown / unit_m
    middle, spans = 0.5 * (shown.min(axis=0) + shown.max(axis=0)), np.ptp(shown, axis=0)
    # The ground keeps its shape; height is stretched where it would vanish.
    level = max(spans[0], spans[1], 0.5 * spans[2], 1.0 / unit_m)
    sides = np.array([*np.maximum(spans[:2], 0.3 * level), max(spans[2], 1.0 / unit_m)])
    box = np.array([*(1.9 * sides[:2] / level), 0.75])
    sides, box = sides * (1.0 + 0.28 / box), box + 0.28
    floor = np.full(len(points), middle[2] - 0.499 * sides[2])
    data = [
        _line(np.column_stack([points[:, :2], floor]), "ground track", "#c5ccd6", 3),
        *_path(poses, points, turns, sides / box),
    ]
    if lands:
        marker = {"size": 5, "color": ORANGE, "symbol": "diamond"}
        site = {"x": [0], "y": [0], "z": [0], "mode": "markers", "marker": marker, "name": "site"}
        data.append({"type": "scatter3d", **site})
    scene: dict[str, Any] = {"aspectratio": dict(zip("xyz", box, strict=True))}
    for index, name in enumerate(["east", "north", "height"]):
        limits = [middle[index] - 0.5 * sides[index], middle[index] + 0.5 * sides[index]]
        scene["xyz"[index] + "axis"] = {"title": {"text": f"{name}, {unit}"}, "range": limits}
    eye = (0.45, -2.3, 0.55) if sides[0] >= sides[1] else (2.3, 0.45, 0.55)
    return _scene(data, scene, np.array(eye) * (0.8 + 0.25 * box[:2].min()))


def _orbit(tracks: Tracks, planet: Planet) -> dict[str, Any]:
    points = tracks.poses[:, 2:5] / 1000.0
    reach = 1.15 * float(np.linalg.norm(points, axis=1).max())
    turns = np.broadcast_to(np.eye(3), (len(points), 3, 3))
    globe = _line(_graticule() * planet.radius_m / 1000.0, "planet", "#c5ccd6", 2)
    scene: dict[str, Any] = {"aspectratio": dict.fromkeys("xyz", 1.5)}
    for name in "xyz":
        scene[f"{name}axis"] = {"visible": False, "range": [-reach, reach]}
    # Look at the orbit's plane from a little to one side.
    position = tracks.poses[0, 2:5]
    normal = np.cross(position, tracks.poses[0, 5:8])
    eye = normal / max(float(np.linalg.norm(normal)), 1e-9) * math.copysign(1.0, normal[2])
    eye += 0.7 * tracks.poses[-1, 2:5] / np.linalg.norm(position)
    data = [globe, *_path(tracks.poses, points, turns, np.full(3, 1.5 * reach))]
    return _scene(data, scene, 2.0 * eye / np.linalg.norm(eye))


def _graticule() -> Array:
    """Parallels and meridians of a unit sphere, as one broken line. A solid globe would hide a
    low orbit."""
    circle = np.append(np.linspace(0.0, 2.0 * np.pi, 73), np.nan)
    lines = [np.broadcast_arrays(circle, angle) for angle in np.radians(range(-60, 90, 30))]
    lines += [np.broadcast_arrays(angle, circle) for angle in np.radians(range(0, 180, 30))]
    longitude, latitude = np.hstack(lines)
    across = np.cos(latitude)
    return np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )


def _path(poses: Array, points: Array, turns: Array, per_scene_unit: Array) -> list[dict[str, Any]]:
    """The line, and the body's axes at places spread over both its length and its time."""
    steps = np.linalg.norm(np.diff(points, axis=0) / per_scene_unit, axis=1)
    length = np.concatenate([[0.0], np.cumsum(steps)])
    progress = 0.75 * length / max(length[-1], 1e-12) + np.linspace(0.0, 0.25, len(points))
    picks = np.unique(np.searchsorted(progress, np.linspace(0.0, progress[-1], _TRIADS)))
    path = _line(points, "path", "#17304f", 4)
    path["customdata"] = poses[:, 0].astype(np.float32)
    path["hovertemplate"] = "%{customdata:.1f} s<br>%{x:.5g}, %{y:.5g}, %{z:.5g}<extra></extra>"
    bodies = np.array([turns[pick] @ quat2mat(poses[pick, 8:12]) for pick in picks])
    traces = [path]
    for axis in range(3):
        tips = points[picks] + bodies[:, :, axis] * _AXIS_LENGTHS[axis] * per_scene_unit
        strokes = np.stack([points[picks], tips, np.full_like(tips, np.nan)], axis=1)
        traces.append(_line(strokes.reshape(-1, 3), _AXIS_NAMES[axis], AXIS_COLOURS[axis], 5))
    return traces


def _line(points: Array, name: str, colour: str, width: int) -> dict[str, Any]:
    places = dict(zip("xyz", points.T.astype(np.float32), strict=True))
    look = {"mode": "lines", "line": {"color": colour, "width": width}, "name": name}
    return {"type": "scatter3d", **places, **look}


def _scene(data: list[dict[str, Any]], scene: dict[str, Any], eye: Array) -> dict[str, Any]:
    camera = {"eye": dict(zip("xyz", eye, strict=True)), "center": {"x": 0, "y": 0, "z": -0.1}}
    layout = {
        "height": 480,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 0},
        "legend": {"y": 0.9},
        "scene": {"aspectmode": "manual", "camera": camera, **scene},
    }
    return {"data": data, "layout": layout}
