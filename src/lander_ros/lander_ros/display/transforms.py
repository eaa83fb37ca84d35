"""The tree of frames. It stands apart, since not every installation has tf2_msgs.

    planet_inertial - planet_fixed - site - base_link - upright and body
                                          - truth/base_link - truth/upright and truth/body

The parts of the URDF model hang from both bodies, and the sensors from the first.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from lander_core.datasheets import AltimeterSheet, Placed
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_ros.display.pace import Due, motion_period_s
from lander_ros.display.parts import turn_x_onto, vehicle_shape
from lander_ros.display.urdf import ROOT_LINK
from lander_ros.display.viewpoint import Moving, Viewpoint
from lander_ros.wire import messages as m
from lander_ros.wire import topics
from lander_ros.wire.messages import (
    BODY_FRAME,
    FIXED_FRAME,
    INERTIAL_FRAME,
    NO_TURN,
    SITE_FRAME,
    Message,
)
from lander_ros.wire.sensors import beam_frame, sensor_frame

Link: TypeAlias = tuple[str, str, Array, Array]  # parent, child, position and attitude

TRUE_PREFIX = "truth/"
UPRIGHT_FRAME = "upright"

_ZERO = np.zeros(3)
_Z_ALONG_X = np.array([math.sqrt(0.5), 0.0, math.sqrt(0.5), 0.0])


class Transforms:
    """Of the estimate and the planet, or, with `TRUE_PREFIX`, of the true vehicle."""

    def __init__(self, onboard: Onboard, prefix: str = "") -> None:
        self._onboard, self._prefix = onboard, prefix
        self._site = Viewpoint(onboard.planet, onboard.site.position_fixed)
        self._next_ns: int | None = None

    def is_due(self, stamp_ns: int) -> bool:
        return self._next_ns is None or stamp_ns >= self._next_ns

    def update(self, time_s: float, state: Moving) -> Due:
        """At the rate that a bag holds."""
        if not self.is_due(state.stamp_ns):
            return []
        due = self.fixed(time_s) if self._next_ns is None else []
        self._next_ns = state.stamp_ns + round(motion_period_s(state.altitude_m) * 1e9)
        return due + self.moving(time_s, state)

    def moving(self, time_s: float, state: Moving) -> Due:
        position, attitude = self._site.pose(time_s, state.position_inertial, state.q_inertial_body)
        centre_of_mass = self._onboard.vehicle.properties_at(state.mass_kg)[1]
        base = self._prefix + BODY_FRAME
        links = [
            (SITE_FRAME, base, position, attitude),
            (base, self._prefix + ROOT_LINK, -centre_of_mass, NO_TURN),
        ]
        if not self._prefix:
            links.insert(0, (INERTIAL_FRAME, FIXED_FRAME, _ZERO, self._site.spin(time_s)))
        return [(topics.TF, self._message(time_s, links))]

    def fixed(self, time_s: float = 0.0) -> Due:
        prefix, site = self._prefix, self._site
        links = [(prefix + BODY_FRAME, prefix + UPRIGHT_FRAME, _ZERO, _Z_ALONG_X)]
        links += [
            (prefix + ROOT_LINK, prefix + part.name, part.position, turn_x_onto(part.direction))
            for part in vehicle_shape(self._onboard.vehicle).parts
        ]
        if not prefix:
            links.insert(0, (FIXED_FRAME, SITE_FRAME, site.frame.origin_fixed, site.q_fixed_site))
            links += self._sensor_links()
        return [(topics.TF_STATIC, self._message(time_s, links))]

    def _sensor_links(self) -> Iterator[Link]:
        for name, sheet in self._onboard.sensors.items():
            if isinstance(sheet, Placed):
                place = sheet.place_on(self._onboard.vehicle)
                yield ROOT_LINK, sensor_frame(name), place, sheet.q_body_sensor
            if isinstance(sheet, AltimeterSheet):
                for number, beam in enumerate(sheet.beams):
                    yield sensor_frame(name), beam_frame(name, number), _ZERO, turn_x_onto(beam)

    def _message(self, time_s: float, links: list[Link]) -> Message:
        stamp_ns = round(time_s * 1e9)
        transforms = [
            m.TransformStamped(
                header=m.header(stamp_ns, parent),
                child_frame_id=child,
                transform=m.Transform(translation=m.vector(place), rotation=m.quaternion(turn)),
            )
            for parent, child, place, turn in links
        ]
        return m.TFMessage(transforms=transforms)
