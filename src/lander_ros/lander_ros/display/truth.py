"""What the simulator shows: the true track, flames and the ground."""

import math
from contextlib import suppress

import numpy as np

from lander_core.errors import LanderError
from lander_core.interfaces import Onboard
from lander_core.scenario import Scenario
from lander_core.signals import Actuation
from lander_core.truth import Truth
from lander_ros.display import markers, parts
from lander_ros.display.ground import Ground, true_terrain
from lander_ros.display.pace import NEAR_GROUND_M, Due, Pace, Wanted, everything, motion_period_s
from lander_ros.display.track import Track
from lander_ros.display.transforms import TRUE_PREFIX
from lander_ros.display.urdf import ROOT_LINK
from lander_ros.display.viewpoint import Viewpoint
from lander_ros.wire import messages as m
from lander_ros.wire import topics
from lander_ros.wire.messages import BODY_FRAME, SITE_FRAME, Message

_GROUND_REACH_M = 10_000.0
_GROUND_SECTORS = 24


class TruthDisplay:
    """`onboard` gives the site frame, which must be the same as navigation's."""

    def __init__(
        self,
        scenario: Scenario,
        seed: int | None,
        onboard: Onboard,
        wanted: Wanted = everything,
    ) -> None:
        self._scenario, self._seed, self._wanted = scenario, seed, wanted
        self._site = site = Viewpoint(onboard.planet, onboard.site.position_fixed)
        frame = TRUE_PREFIX + BODY_FRAME
        self._track = Track(site, frame, topics.TRUE_ODOMETRY, topics.TRUE_PATH, wanted)
        self._shape = parts.vehicle_shape(scenario.vehicle)
        self._pace = Pace()
        self._firing: object = None  # what the last flames showed
        self._ground: Ground | None = None
        self._sought_ground = False

    def update(self, truth: Truth, actuation: Actuation) -> Due:
        if not self._pace.due(truth.stamp_ns, motion_period_s(truth.altitude_m)):
            return []
        due = self._track.update(truth.stamp_ns / 1e9, truth)
        if self._wanted(topics.PLUMES):
            due += self._plumes(truth, actuation)
        if self._wanted(topics.GROUND):
            due += self._ground_under(truth)
        return due

    def finish(self, truth: Truth) -> Due:
        return self._track.path_to(truth.stamp_ns / 1e9, truth)

    def _plumes(self, truth: Truth, actuation: Actuation) -> Due:
        throttle = math.ceil(20 * self._shape.throttle(truth.thrust_n) - 0.2) / 20
        engines = [(order.throttle > 0.0 and not order.lost) for order in actuation.engines]
        tilts = [round(angle, 2) for order in actuation.engines for angle in order.gimbal_rad]
        firing = (throttle, engines, tilts, (actuation.on_times_ms > 0).tobytes())
        if firing == self._firing:
            return []
        self._firing = firing
        header = m.header(truth.stamp_ns, TRUE_PREFIX + ROOT_LINK)
        lines = [
            self._lines(header, "engines", self._shape.engine_flames(actuation, throttle)),
            self._lines(header, "thrusters", self._shape.thruster_flames(actuation)),
        ]
        return [(topics.PLUMES, m.MarkerArray(markers=lines))]

    def _lines(self, header: Message, name: str, flames: list[parts.Flame]) -> Message:
        width_m = 2.0 * min((flame.radius_m for flame in flames), default=1.0)
        ends = [m.point(end) for flame in flames for end in (flame.mouth, flame.tip)]
        return markers.marker(
            header, name, markers.LINE_LIST, (width_m, 0, 0), colour=parts.FLAME, points=ends
        )

    def _ground_under(self, truth: Truth) -> Due:
        mesh = None
        if not self._sought_ground:
            self._sought_ground = True
            with suppress(LanderError):  # a replay may lack the file of the true terrain
                terrain = true_terrain(self._scenario, self._seed)
                span_m = (2.0 * self._shape.size_m, _GROUND_REACH_M)
                self._ground = Ground(self._site.planet, terrain, span_m, _GROUND_SECTORS)
                mesh = self._ground.around(self._site.frame.origin_fixed)
        elif self._ground and truth.altitude_m < NEAR_GROUND_M:
            mesh = self._ground.follow(truth)
        if mesh is None:
            return []
        corners = mesh.triangles.ravel().tolist()
        points = markers.point_list(self._site.place(mesh.points_fixed))
        shades = np.column_stack([mesh.shades] * 3 + [np.ones_like(mesh.shades)])
        colours = [markers.rgba(shade) for shade in shades.tolist()]
        marker = markers.marker(
            m.header(truth.stamp_ns, SITE_FRAME),
            "ground",
            markers.TRIANGLE_LIST,
            (1.0, 1.0, 1.0),
            points=[points[corner] for corner in corners],
            colours=[colours[corner] for corner in corners],
        )
        return [(topics.GROUND, m.MarkerArray(markers=[marker]))]
