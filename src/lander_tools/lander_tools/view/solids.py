"""The things in a view that have a shape: the vehicle, the ground, hazards and lines."""

from collections.abc import Sequence

import numpy as np
import rerun as rr

from lander_core.maths.vector import Array
from lander_ros.display.ground import Mesh
from lander_ros.display.parts import Colour, Flame, Part, severity_colours, turn_x_onto
from lander_ros.display.viewpoint import Viewpoint
from lander_ros.wire.messages import scalar_last

_TRAIL_POINTS = 500


def log_parts(
    stream: rr.RecordingStream, path: str, parts: Sequence[Part], outline: Colour | None = None
) -> None:
    """As solids in their own colours, or as wire frames in the colour `outline`."""
    for part in parts:
        fill = rr.components.FillMode
        solid = fill.Solid if part.colour[3] == 1.0 else fill.TransparentFillMajorWireframe
        style = {
            "centers": [part.centre],
            "colors": [outline or part.colour],
            "fill_mode": fill.MajorWireframe if outline else solid,
        }
        shape: rr.AsComponents
        if part.shape == "sphere":
            shape = rr.Ellipsoids3D(radii=[part.radius_m], **style)  # type: ignore[arg-type]
        else:
            # Rerun's cylinders lie along Z. This is the same turn with the axes relabelled.
            w, x, y, z = turn_x_onto(np.roll(part.direction, 1))
            shape = rr.Cylinders3D(
                lengths=[part.end_m - part.start_m],
                radii=[part.radius_m],
                quaternions=[scalar_last(np.array([w, y, z, x]))],
                **style,  # type: ignore[arg-type]
            )
        stream.log(f"{path}/{part.name}", shape, static=True)


def flame_columns(moments: Sequence[Sequence[Flame]]) -> rr.ComponentColumnList:
    flames = [flame for moment in moments for flame in moment]
    columns = rr.LineStrips3D.columns(
        strips=[np.array([flame.mouth, flame.tip]) for flame in flames],
        radii=[flame.radius_m for flame in flames],
    )
    return columns.partition([len(moment) for moment in moments])


def ground(mesh: Mesh, viewpoint: Viewpoint) -> rr.Mesh3D:
    grey = np.round(255 * mesh.shades).astype(np.uint8)
    return rr.Mesh3D(
        vertex_positions=viewpoint.place(mesh.points_fixed),
        triangle_indices=mesh.triangles,
        vertex_colors=np.column_stack([grey] * 3),
    )


def hazards(cells_site: Array, severity: Array) -> rr.Points3D:
    spacing_m = float(np.ptp(cells_site[:, :2], axis=0).mean() / np.sqrt(len(severity)))
    return rr.Points3D(cells_site, colors=severity_colours(severity), radii=0.35 * spacing_m)


def line(points: Array | Sequence[Array], colour: Colour) -> rr.LineStrips3D:
    return rr.LineStrips3D([np.asarray(points)], colors=[colour], radii=rr.Radius.ui_points(0.8))


class Trail:
    """A path that grows. It is sent in pieces, so that only the newest is kept and sent again."""

    def __init__(self, stream: rr.RecordingStream, path: str, colour: Colour) -> None:
        self._stream, self._path, self._colour = stream, path, colour
        self._piece, self._points = 0, np.zeros((0, 3))

    def extend(self, points: Array) -> None:
        self._points = np.vstack([self._points, points])
        piece = line(self._points, self._colour)
        self._stream.log(f"{self._path}/{self._piece}", piece, static=True)
        if len(self._points) >= _TRAIL_POINTS:
            self._piece, self._points = self._piece + 1, self._points[-1:]
