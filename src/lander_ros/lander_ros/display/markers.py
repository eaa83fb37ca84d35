"""Builds visualization_msgs markers."""

from collections.abc import Sequence

import numpy as np

from lander_core.maths.vector import Array
from lander_ros.display.parts import Colour
from lander_ros.wire import messages as m
from lander_ros.wire.messages import NO_TURN, Message

CYLINDER, LINE_LIST, CUBE_LIST, TEXT, TRIANGLE_LIST = 3, 5, 6, 9, 11
_ADD, _DELETE = 0, 2
_WHITE: Colour = (1.0, 1.0, 1.0, 1.0)


def marker(
    header: Message,
    name: str,
    shape: int,
    scale: Sequence[float],
    *,
    colour: Colour = _WHITE,
    position: Array | None = None,
    points: Sequence[Message] | None = None,
    colours: Sequence[Message] = (),
    text: str = "",
) -> Message:
    """It replaces the last marker of its name and shape. An empty list of points removes that."""
    nothing = m.sequence([], np.uint8)
    return m.Marker(
        header=header,
        ns=name,
        id=shape,
        type=shape,
        action=_ADD if points is None or points else _DELETE,
        pose=m.pose(np.zeros(3) if position is None else position, NO_TURN),
        scale=m.vector(np.array(scale)),
        color=rgba(colour),
        lifetime=m.Duration(sec=0, nanosec=0),
        frame_locked=True,
        points=list(points or ()),
        colors=list(colours),
        texture_resource="",
        texture=m.CompressedImage(header=m.header(0, ""), format="", data=nothing),
        uv_coordinates=[],
        text=text,
        mesh_resource="",
        mesh_file=m.MeshFile(filename="", data=nothing),
        mesh_use_embedded_materials=False,
    )


def rgba(colour: Sequence[float]) -> Message:
    red, green, blue, opacity = colour
    return m.ColorRGBA(r=red, g=green, b=blue, a=opacity)


def point_list(points: Array) -> list[Message]:
    return [m.Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
