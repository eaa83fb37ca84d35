"""Low-rate messages for viewers: transforms, odometry, the path, markers and diagnostics.

Each component has a display. `update` takes its signal every cycle and returns what is due.
The frames form the chain planet_inertial, planet_fixed, site (east-north-up at the designated
site), base_link (as estimated), and the altimeter's beams.
"""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from transforms3d.quaternions import mat2quat, qmult, quat2mat

from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.signals import Command, Estimate, Guidance
from lander_ros.wire import topics
from lander_ros.wire.messages import (
    BODY_FRAME,
    FIXED_FRAME,
    INERTIAL_FRAME,
    SITE_FRAME,
    Message,
    Messages,
    fixed,
)
from lander_ros.wire.sensors import beam_frame

Due: TypeAlias = list[tuple[topics.Topic, Message]]

POSE_CYCLES = 5
STATUS_CYCLES = 25
MAX_PATH_POSES = 64

_OK, _WARN, _ERROR = 0, 1, 2
_CYLINDER, _TEXT = 3, 9
_ZERO = np.zeros(3)
_NO_TURN = np.array([1.0, 0.0, 0.0, 0.0])
_POSE_BLOCK = np.ix_([0, 1, 2, 6, 7, 8], [0, 1, 2, 6, 7, 8])


class _SiteView:
    """Places an estimate in the frames that viewers use."""

    def __init__(self, m: Messages, onboard: Onboard) -> None:
        self._m, self._onboard = m, onboard
        self._frame = SiteFrame(onboard.planet, onboard.site.position_fixed)
        self._q_fixed_site: Array = np.array(mat2quat(self._frame.axes_fixed.T))
        self._cycles = 0

    def _q_inertial_fixed(self, time_s: float) -> Array:
        half_turn = 0.5 * self._onboard.planet.rotation_rad_s * time_s
        return np.array([math.cos(half_turn), 0.0, 0.0, math.sin(half_turn)])

    def _q_site_body(self, estimate: Estimate) -> Array:
        w, x, y, z = qmult(
            self._q_inertial_fixed(estimate.time_s).tolist(), self._q_fixed_site.tolist()
        )
        return np.array(qmult((w, -x, -y, -z), estimate.q_inertial_body.tolist()))


class TransformDisplay(_SiteView):
    """Navigation's transforms. They stand apart, since not every installation has tf2_msgs."""

    def update(self, estimate: Estimate) -> Due:
        count, self._cycles = self._cycles, self._cycles + 1
        if count % POSE_CYCLES:
            return []
        m, stamp_ns = self._m, round(estimate.time_s * 1e9)
        spin = self._q_inertial_fixed(estimate.time_s)
        position, _ = self._frame.state(estimate)
        transforms = [
            _transform(m, stamp_ns, INERTIAL_FRAME, FIXED_FRAME, _ZERO, spin),
            _transform(m, stamp_ns, SITE_FRAME, BODY_FRAME, position, self._q_site_body(estimate)),
        ]
        due: Due = [(topics.TF, m.TFMessage(transforms=transforms))]
        return due if count else [(topics.TF_STATIC, self._static_transforms(stamp_ns)), *due]

    def _static_transforms(self, stamp_ns: int) -> Message:
        m, origin = self._m, self._frame.origin_fixed
        transforms = [_transform(m, stamp_ns, FIXED_FRAME, SITE_FRAME, origin, self._q_fixed_site)]
        for name, sheet in self._onboard.sensors.items():
            for beam, (x, y, z) in enumerate(getattr(sheet, "beams", ())):
                # The shortest turn that takes the X axis along the beam.
                turn = np.array([1.0 + x, 0.0, -z, y] if x > -1.0 + 1e-12 else [0.0, 0.0, 1.0, 0.0])
                turn /= np.linalg.norm(turn)
                frame = beam_frame(name, beam)
                transforms.append(_transform(m, stamp_ns, BODY_FRAME, frame, _ZERO, turn))
        return m.TFMessage(transforms=transforms)


class NavigationDisplay(_SiteView):
    def __init__(self, m: Messages, onboard: Onboard) -> None:
        super().__init__(m, onboard)
        self._path: list[Message] = []
        self._path_cycles = 10 * POSE_CYCLES
        self._faults: dict[str, int] = {}

    def update(self, estimate: Estimate) -> Due:
        count, self._cycles = self._cycles, self._cycles + 1
        if count % POSE_CYCLES:
            return []
        odometry = self._odometry(estimate)
        due: Due = [(topics.ODOMETRY, odometry)]
        if count % self._path_cycles == 0:
            due.append((topics.PATH, self._longer_path(odometry)))
        if count % STATUS_CYCLES == 0:
            due.append((topics.DIAGNOSTICS, self._health(estimate)))
        return due

    def _odometry(self, estimate: Estimate) -> Message:
        """The pose is in the site frame, and the twist in body axes, as the message defines."""
        m, planet = self._m, self._onboard.planet
        to_site = self._frame.axes_fixed @ planet.fixed_to_inertial(estimate.time_s).T
        to_body = quat2mat(estimate.q_inertial_body.tolist()).T
        position, velocity = self._frame.state(estimate)
        both_to_site, twist_covariance = np.zeros((6, 6)), np.zeros((6, 6))
        both_to_site[:3, :3] = both_to_site[3:, 3:] = to_site
        pose_covariance = both_to_site @ estimate.covariance[_POSE_BLOCK] @ both_to_site.T
        twist_covariance[:3, :3] = to_body @ estimate.covariance[3:6, 3:6] @ to_body.T
        rate = estimate.rate_body - to_body[:, 2] * planet.rotation_rad_s
        pose = m.pose(position, self._q_site_body(estimate))
        return m.Odometry(
            header=m.header(round(estimate.time_s * 1e9), SITE_FRAME),
            child_frame_id=BODY_FRAME,
            pose=m.PoseWithCovariance(pose=pose, covariance=fixed(pose_covariance)),
            twist=m.twist(to_body @ (velocity @ to_site), rate, twist_covariance),
        )

    def _longer_path(self, odometry: Message) -> Message:
        """The whole flight so far. A full path loses every other pose and grows half as fast."""
        self._path.append(self._m.PoseStamped(header=odometry.header, pose=odometry.pose.pose))
        if len(self._path) > MAX_PATH_POSES:
            self._path, self._path_cycles = self._path[::2], 2 * self._path_cycles
        return self._m.Path(header=odometry.header, poses=list(self._path))

    def _health(self, estimate: Estimate) -> Message:
        """A sensor warns if one of its counts has risen since the last report."""
        statuses = []
        for sensor in estimate.sensor_health:
            counts = {"invalid": sensor.invalid, "gated": sensor.gated, "missed": sensor.missed}
            total = sum(counts.values())
            risen = total > self._faults.get(sensor.name, 0)
            self._faults[sensor.name] = total
            level, text = (_WARN, "samples refused or missing") if risen else (_OK, "ok")
            statuses.append(status(self._m, f"navigation: {sensor.name}", level, text, counts))
        return diagnostics(self._m, estimate.stamp_ns, statuses)


class GuidanceDisplay:
    def __init__(self, m: Messages, onboard: Onboard) -> None:
        self._m = m
        self._frame = SiteFrame(onboard.planet, onboard.site.position_fixed)
        self._cycles = 0
        self._site: list[float] = []
        self._state: tuple[str, str] = ("", "")

    def update(self, guidance: Guidance) -> Due:
        count, self._cycles = self._cycles, self._cycles + 1
        m, demand = self._m, guidance.demand
        due: Due = []
        site = guidance.site.position_fixed.tolist()
        if site != self._site:
            self._site = site
            due.append((topics.MARKERS, self._markers(guidance)))
        state = (guidance.phase, demand.abort or demand.warning)
        if count % STATUS_CYCLES == 0 or state != self._state:
            self._state = state
            level = _ERROR if demand.abort else _WARN if demand.warning else _OK
            values = {
                "phase": guidance.phase,
                "time_to_go_s": f"{demand.time_to_go_s:.1f}",
                "saturated": bool(guidance.saturated),
            }
            report = status(m, "guidance", level, state[1] or "ok", values)
            due.append((topics.DIAGNOSTICS, diagnostics(m, guidance.stamp_ns, [report])))
        return due

    def _markers(self, guidance: Guidance) -> Message:
        frame = self._frame
        site = frame.axes_fixed @ (guidance.site.position_fixed - frame.origin_fixed)
        above = site + np.array([0.0, 0.0, 8.0])
        markers = [
            _marker(self._m, guidance.stamp_ns, _CYLINDER, site, np.array([10.0, 10.0, 0.2]), ""),
            _marker(self._m, guidance.stamp_ns, _TEXT, above, np.array([0.0, 0.0, 4.0]), "site"),
        ]
        return self._m.MarkerArray(markers=markers)


class ControlDisplay:
    def __init__(self, m: Messages) -> None:
        self._m = m
        self._cycles = 0
        self._state: tuple[str, tuple[int, ...]] = ("", ())

    def update(self, command: Command) -> Due:
        count, self._cycles = self._cycles, self._cycles + 1
        state = (command.warning, command.isolated_thrusters)
        if count % STATUS_CYCLES and state == self._state:
            return []
        self._state = state
        text = command.warning or ("thrusters isolated" if command.isolated_thrusters else "ok")
        values = {
            "isolated_thrusters": " ".join(map(str, command.isolated_thrusters)),
            "closed_manifolds": " ".join(map(str, command.actuation.closed_manifolds)),
        }
        report = status(self._m, "control", _WARN if any(state) else _OK, text, values)
        return [(topics.DIAGNOSTICS, diagnostics(self._m, command.stamp_ns, [report]))]


def status(m: Messages, name: str, level: int, text: str, values: Mapping[str, object]) -> Message:
    """One DiagnosticStatus. The level is 0 for well, 1 for a warning and 2 for an error."""
    return m.DiagnosticStatus(
        level=m.octet(level),
        name=name,
        message=text,
        hardware_id="lander",
        values=[m.KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def diagnostics(m: Messages, stamp_ns: int, statuses: list[Message]) -> Message:
    return m.DiagnosticArray(header=m.header(stamp_ns, ""), status=statuses)


def _transform(
    m: Messages, stamp_ns: int, parent: str, child: str, position: Array, attitude: Array
) -> Message:
    return m.TransformStamped(
        header=m.header(stamp_ns, parent),
        child_frame_id=child,
        transform=m.Transform(translation=m.vector(position), rotation=m.quaternion(attitude)),
    )


def _marker(
    m: Messages, stamp_ns: int, shape: int, position: Array, scale: Array, text: str
) -> Message:
    nothing = m.sequence([], np.uint8)
    return m.Marker(
        header=m.header(stamp_ns, SITE_FRAME),
        ns="site",
        id=shape,
        type=shape,
        action=0,
        pose=m.pose(position, _NO_TURN),
        scale=m.vector(scale),
        color=m.ColorRGBA(r=0.0, g=0.75, b=0.25, a=1.0),
        lifetime=m.Duration(sec=0, nanosec=0),
        frame_locked=True,
        points=[],
        colors=[],
        texture_resource="",
        texture=m.CompressedImage(header=m.header(0, ""), format="", data=nothing),
        uv_coordinates=[],
        text=text,
        mesh_resource="",
        mesh_file=m.MeshFile(filename="", data=nothing),
        mesh_use_embedded_materials=False,
    )
