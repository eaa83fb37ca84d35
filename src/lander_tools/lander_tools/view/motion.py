"""What changes all the time in a view: poses, flames, paths and plots. It is sent in columns."""

import math
import time
from collections import defaultdict
from typing import Any

import numpy as np
import rerun as rr
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from lander_core.maths.vector import Array
from lander_core.signals import Actuation, Command, Estimate
from lander_core.truth import Truth
from lander_core.vehicle import Vehicle
from lander_ros.display import parts
from lander_ros.display.viewpoint import Viewpoint
from lander_ros.wire.messages import scalar_last
from lander_tools.view import solids
from lander_tools.view.layout import NEAR, TIMELINE, VEHICLE, WORLD

_IDLE = Actuation(np.zeros(0, np.int64))
_BATCH = 2_000
_BATCH_WALL_S = 0.2
_ESTIMATE = f"{NEAR}/estimate"
_FLAMES = f"{VEHICLE}/flames"
_SERIES = {
    "altitude/true": parts.TRUE,
    "altitude/estimated": parts.ESTIMATED,
    "speed/true": parts.TRUE,
    "speed/estimated": parts.ESTIMATED,
    "position_error/error": parts.ESTIMATED,
    "position_error/three_sigma": (0.6, 0.6, 0.6, 1.0),
    "engine/thrust": parts.FLAME,
    "engine/propellant": parts.SITE,
}


class Motion:
    """The solid vehicle is the true one, or the estimated one where there is no truth."""

    def __init__(self, stream: rr.RecordingStream, vehicle: Vehicle, site: Viewpoint) -> None:
        self._stream, self._vehicle, self._site = stream, vehicle, site
        self.shape = parts.vehicle_shape(vehicle)
        self._trails = {
            name: solids.Trail(stream, f"{WORLD}/{name}_path", colour)
            for name, colour in (("true", parts.TRUE), ("estimated", parts.ESTIMATED))
        }
        self._rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)  # each begins with a time
        self._sent_wall_s = 0.0
        solids.log_parts(stream, VEHICLE, self.shape.parts)
        solids.log_parts(stream, _ESTIMATE, self.shape.structure, parts.ESTIMATED)
        stream.log(_FLAMES, rr.LineStrips3D.from_fields(colors=[parts.FLAME]), static=True)
        for path, colour in _SERIES.items():
            name = path.split("/")[1].replace("_", " ")
            stream.log(path, rr.SeriesLines(colors=[colour], names=[name]), static=True)

    def add(self, truth: Truth | None, estimate: Estimate, command: Command | None) -> None:
        time_s = estimate.stamp_ns / 1e9
        # On a bus with a delay the estimate holds for an earlier time, so it is carried forward.
        delay_s = time_s - estimate.time_s
        believed = estimate.position_inertial + estimate.velocity_inertial * delay_s
        self._add_poses(time_s, truth, estimate, believed)
        for path, value in self._plotted(truth, estimate, believed).items():
            self._rows[path].append((time_s, value))
        actuation = command.actuation if command else _IDLE
        throttle = self.shape.throttle(truth.thrust_n) if truth else actuation.throttle
        flames = self.shape.engine_flames(actuation, throttle) + self.shape.thruster_flames(
            actuation
        )
        self._rows[_FLAMES].append((time_s, flames))
        if len(self._rows[NEAR]) >= _BATCH or time.monotonic() > self._sent_wall_s + _BATCH_WALL_S:
            self.send()

    def send(self) -> None:
        rows, self._rows = self._rows, defaultdict(list)
        for path, table in rows.items():
            times, *columns = zip(*table, strict=True)
            if path in self._trails:
                self._trails[path].extend(np.array(columns[0]))
                continue
            if path in _SERIES:
                data = rr.Scalars.columns(scalars=np.array(columns[0]))
            elif path == _FLAMES:
                data = solids.flame_columns(columns[0])
            else:
                translations, turns = map(np.array, columns)
                data = rr.Transform3D.columns(translation=translations, quaternion=turns)
            self._stream.send_columns(path, [rr.TimeColumn(TIMELINE, duration=times)], data)
        self._sent_wall_s = time.monotonic()

    def _add_poses(
        self, time_s: float, truth: Truth | None, estimate: Estimate, believed: Array
    ) -> None:
        rows, site, state = self._rows, self._site, truth or estimate
        position = truth.position_inertial if truth else believed
        to_inertial = site.planet.fixed_to_inertial(time_s)
        level = Viewpoint(site.planet, position @ to_inertial)
        place = site.place(position @ to_inertial)
        q_site_level = np.array(qmult(qconjugate(site.q_fixed_site), level.q_fixed_site))
        rows[NEAR].append((time_s, place, scalar_last(q_site_level)))
        centre_of_mass = self._vehicle.properties_at(state.mass_kg)[1]
        for path, at, shown in ((VEHICLE, position, state), (_ESTIMATE, believed, estimate)):
            offset, turn = level.pose(time_s, at, shown.q_inertial_body)
            rows[path].append((time_s, offset - quat2mat(turn) @ centre_of_mass, scalar_last(turn)))
        rows["estimated"].append((time_s, site.place(believed @ to_inertial)))
        if truth:
            rows["true"].append((time_s, place))

    def _plotted(
        self, truth: Truth | None, estimate: Estimate, believed: Array
    ) -> dict[str, float]:
        values = {}
        for name, state in (("true", truth), ("estimated", estimate)):
            if state:
                values[f"altitude/{name}"] = state.altitude_m
                values[f"speed/{name}"] = self._site.ground_speed(
                    state.position_inertial, state.velocity_inertial
                )
        variance = max(float(np.trace(estimate.covariance[:3, :3])), 0.0)
        values["position_error/three_sigma"] = 3.0 * math.sqrt(variance)
        if truth:
            values["position_error/error"] = math.dist(believed, truth.position_inertial)
            values["engine/thrust"] = self.shape.throttle(truth.thrust_n)
            values["engine/propellant"] = truth.propellant_kg / (self._vehicle.propellant_kg or 1.0)
        return values
