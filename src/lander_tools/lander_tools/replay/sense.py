"""Whether someone else's IMU, and the estimate made from it, can be what the scenario says."""

import math
from collections.abc import Iterator

import numpy as np
from transforms3d.euler import mat2euler
from transforms3d.quaternions import quat2mat

from lander_core.assembly.flight_software import start_state
from lander_core.compiled.plain import plain
from lander_core.maths.quaternion import shortest_arc
from lander_core.maths.vector import Array, vec
from lander_core.samples import ImuSample
from lander_core.scenario import Scenario
from lander_core.signals import Cycle, Estimate
from lander_core.vehicle import STANDARD_GRAVITY

_FIRST_NS = 1_000_000_000  # for this long, a start at rest is taken to feel gravity and little else
_AT_REST_M_S = 5.0
_TILT_DEG = 20.0
_FASTEST_RAD_S = 10.0  # root mean square; a hand can turn a rig faster, but only for a moment
_GYRO_RANGE_RAD_S = 35.0  # 2,000°/s
_DEEPEST_M = 100.0
_DRIFT_M_S = 100.0
_UNITS = {"g": STANDARD_GRAVITY, "milli-g": 1e-3 * STANDARD_GRAVITY, "ft/s²": 0.3048, "cm/s²": 0.01}


class Sense:
    """Watches the cycles of a replay."""

    def __init__(self, scenario: Scenario, imu: str, topic: str) -> None:
        self._planet, self._imu, self._topic = scenario.planet, imu, topic
        self._sensor_to_body = getattr(scenario.sensors[imu].params, "sensor_to_body", np.eye(3))
        start = start_state(scenario)
        radius = float(np.linalg.norm(start.position_inertial))
        self._gravity = self._planet.gm_m3_s2 / radius**2
        self._up_body = start.position_inertial / radius @ quat2mat(start.q_inertial_body)
        self._at_rest = self._speed(start.position_inertial, start.velocity_inertial) < _AT_REST_M_S
        self._first_sum, self._first_count = np.zeros(3), 0
        self._count, self._force_sum, self._rate_squares, self._fastest = 0, 0.0, 0.0, 0.0

    def add(self, cycle: Cycle) -> None:
        sample = cycle.samples[self._imu]
        assert isinstance(sample, ImuSample)
        force, rate = math.hypot(*sample.specific_force_body), math.hypot(*sample.rate_body)
        if not force + rate < 1e9:
            return
        if cycle.stamp_ns <= _FIRST_NS:
            self._first_sum += sample.specific_force_body
            self._first_count += 1
        self._count += 1
        self._force_sum += force
        self._rate_squares += rate * rate
        self._fastest = max(self._fastest, rate)

    def imu_doubts(self) -> Iterator[str]:
        if self._at_rest and self._first_count:
            force = self._first_sum / self._first_count
            if size := self._size_doubt(float(np.linalg.norm(force))):
                yield size
            if np.linalg.norm(force) > 0.05 * self._gravity:
                yield from self._direction_doubt(force / np.linalg.norm(force))
        usual = math.sqrt(self._rate_squares / max(self._count, 1))
        if usual > _FASTEST_RAD_S or (self._fastest > _GYRO_RANGE_RAD_S and usual > 2.0):
            yield (
                f"{self._topic} turns at up to {self._fastest:.3g} rad/s. Are its rates in "
                "degrees a second (deg/s)? sensor_msgs/Imu takes rad/s."
            )

    def estimate_doubts(self, last: Estimate) -> Iterator[str]:
        speed = self._speed(last.position_inertial, last.velocity_inertial)
        felt = self._force_sum / max(self._count, 1) / self._gravity
        escape = math.sqrt(2.0 * self._planet.gm_m3_s2 / self._planet.radius_m)
        if not math.isfinite(speed + last.altitude_m):
            finding = "it is no longer a number"
        elif last.altitude_m < -_DEEPEST_M:
            finding = f"it ends {-last.altitude_m:,.0f} m underground"
        elif self._at_rest and (speed > escape or (speed > _DRIFT_M_S and abs(felt - 1.0) < 0.1)):
            finding = f"it goes from rest to {speed:,.0f} m/s, {last.altitude_m:,.0f} m up"
        else:
            return
        yield (
            f"The estimate is absurd: {finding}. Check the planet, the start, and the IMU's units "
            "and mounting. With no other sensor, even a sound IMU drifts ever faster."
        )

    def _size_doubt(self, size: float) -> str:
        finding = (
            f"{self._topic} first reads {size:.3g}, where a vehicle at rest would feel gravity "
            f"of {self._gravity:.3g} m/s²."
        )
        if abs(size / self._gravity - 1.0) < 0.15:
            return ""
        if size < 0.02 * self._gravity:
            return f"{finding} Unless it is falling, its driver has taken gravity out."
        for unit, metres in _UNITS.items():
            if abs(size * metres / self._gravity - 1.0) < (0.4 if unit == "g" else 0.03):
                return f"{finding} Is it in {unit}? sensor_msgs/Imu takes m/s²."
        if abs(size - 1.0) < 0.05:
            return f"{finding} Is it in g, and recorded on Earth? sensor_msgs/Imu takes m/s²."
        if abs(size / STANDARD_GRAVITY - 1.0) < 0.05:
            return f"{finding} That is Earth's; set the scenario's `planet`."
        return ""  # a vehicle that sets off at once

    def _direction_doubt(self, up_sensor: Array) -> Iterator[str]:
        felt = self._sensor_to_body @ up_sensor
        angle = math.degrees(math.acos(np.clip(felt @ self._up_body, -1.0, 1.0)))
        if angle > _TILT_DEG:
            turn = quat2mat(plain(shortest_arc)(vec(felt), vec(self._up_body)))
            mounting = [
                round(math.degrees(x), 1) + 0.0 for x in mat2euler(turn @ self._sensor_to_body)
            ]
            yield (
                f"Gravity is not where the mounting says: {self._topic} first feels up along "
                f"{np.round(up_sensor, 2).tolist()} in its own axes, {angle:.0f}° from where the "
                f"scenario puts it. Correct start.attitude_deg, or set sensors.{self._imu}."
                f"mounting_deg={mounting}, which fits but for a turn about the vertical."
            )

    def _speed(self, position: Array, velocity: Array) -> float:
        return math.hypot(*self._planet.ground_velocity(position, velocity))
