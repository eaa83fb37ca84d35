"""A vehicle as a URDF model."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from transforms3d.euler import quat2euler

from lander_core.vehicle import Vehicle
from lander_ros.display.parts import Part, turn_x_onto, vehicle_shape

ROOT_LINK = "body"


def urdf(vehicle: Vehicle) -> str:
    """The root link has the body axes, and the whole mass as it is at the start.

    Each part is a link without mass, fixed at its place.
    """
    robot = Element("robot", name="lander")
    inertial = SubElement(SubElement(robot, "link", name=ROOT_LINK), "inertial")
    inertia, centre = vehicle.properties_at(vehicle.mass_kg)
    SubElement(inertial, "origin", xyz=_text(centre), rpy="0 0 0")
    SubElement(inertial, "mass", value=_text([vehicle.mass_kg]))
    elements = {
        f"i{'xyz'[i]}{'xyz'[j]}": _text([inertia[i, j]]) for i in range(3) for j in range(i, 3)
    }
    SubElement(inertial, "inertia", elements)
    for part in vehicle_shape(vehicle).parts:
        _add_part(robot, part)
    indent(robot)
    return '<?xml version="1.0"?>\n' + tostring(robot, encoding="unicode") + "\n"


def _add_part(robot: Element, part: Part) -> None:
    visual = SubElement(SubElement(robot, "link", name=part.name), "visual")
    middle = _text([0.5 * (part.start_m + part.end_m), 0.0, 0.0])
    SubElement(visual, "origin", xyz=middle, rpy=_text([0.0, math.pi / 2, 0.0]))  # Z along X
    size = {"radius": _text([part.radius_m])}
    if part.shape == "cylinder":
        size["length"] = _text([part.end_m - part.start_m])
    SubElement(SubElement(visual, "geometry"), part.shape, size)
    SubElement(SubElement(visual, "material", name=part.name), "color", rgba=_text(part.colour))

    joint = SubElement(robot, "joint", name=f"{part.name}_joint", type="fixed")
    SubElement(joint, "parent", link=ROOT_LINK)
    SubElement(joint, "child", link=part.name)
    angles = quat2euler(turn_x_onto(part.direction))
    SubElement(joint, "origin", xyz=_text(part.position), rpy=_text(angles))


def _text(numbers: Iterable[float]) -> str:
    return " ".join(f"{number + 0.0:.12g}" for number in numbers)
