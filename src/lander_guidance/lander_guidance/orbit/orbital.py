"""Attitudes and velocity changes in the orbital frame: X forward and level, Y left, Z up."""

import math
from typing import Literal

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat

from lander_core import params
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.quaternion import (
    Quat,
    conjugate,
    from_rotation_vector,
    multiply,
    quat,
    rotate,
    rotate_back,
    shortest_arc,
    to_rotation_vector,
)
from lander_core.maths.vector import (
    UNIT_X,
    ZERO,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.params import Direction, NonNegative, Positive, Triple
from lander_core.signals import CYCLE_S, Demand, Estimate

_STEERING_SHARE = 0.15  # with less of a polar burn left, the direction of the rest swings too fast


class _Pointing(params.Params):
    attitude_deg: Triple = (0.0, 0.0, 0.0)
    """Yaw to the left, pitch up and roll, from X forward and level with Z up."""
    settled_deg: Positive = 0.6
    """A turn has ended when the attitude is this near."""
    settled_deg_s: Positive = 0.2
    """And when the rate is this near."""

    def q_orbital_body(self) -> Quat:
        yaw, pitch, roll = np.radians(self.attitude_deg)
        return quat(euler2quat(yaw, -pitch, roll, "rzyx"))

    def settled(self, estimate: Estimate, demand: Demand) -> bool:
        error = multiply(conjugate(quat(demand.q_inertial_body)), quat(estimate.q_inertial_body))
        rate_error = sub(vec(estimate.rate_body), rotate_back(error, vec(demand.rate_body)))
        return (
            math.degrees(norm(to_rotation_vector(error))) <= self.settled_deg
            and math.degrees(norm(rate_error)) <= self.settled_deg_s
        )


class _OrbitalFrame:
    def __init__(self, estimate: Estimate) -> None:
        position = vec(estimate.position_inertial)
        momentum = cross(position, vec(estimate.velocity_inertial))
        self.rate = (0.0, norm(momentum) / dot(position, position), 0.0)
        upright = shortest_arc((0.0, 0.0, 1.0), unit(position))
        left = rotate_back(upright, momentum)
        heading = from_rotation_vector((0.0, 0.0, math.atan2(-left[0], left[1])))
        self.q_inertial_orbital = multiply(upright, heading)

    def hold(self, q_orbital_body: Quat) -> Demand:
        return Demand(
            np.array(multiply(self.q_inertial_orbital, q_orbital_body)),
            rate_body=np.array(rotate_back(q_orbital_body, self.rate)),
        )


class OrbitalAttitude:
    """Turns to an attitude in the rotating orbital frame, and holds it."""

    class Params(_Pointing):
        turn_deg: float = 0.0
        """A further turn from `attitude_deg`."""
        turn_axis: Direction = (1.0, 0.0, 0.0)
        """Of that turn, in body axes."""
        hold_s: NonNegative = 0.0
        """The phase ends this long after the attitude has first settled."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        self._params = params
        turn = quat(axangle2quat(params.turn_axis, math.radians(params.turn_deg)))
        self._attitude = multiply(params.q_orbital_body(), turn)
        self._settled_s = math.inf

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        demand = _OrbitalFrame(estimate).hold(self._attitude)
        if self._settled_s == math.inf and self._params.settled(estimate, demand):
            self._settled_s = progress.phase_time_s
        demand.done = progress.phase_time_s >= self._settled_s + self._params.hold_s
        return demand


class VelocityChange:
    """Makes a velocity change with the thrusters, counting it off on the accelerometers."""

    class Params(_Pointing):
        delta_v_m_s: Triple
        """Forward, left and up. It turns with the orbital frame."""
        mode: Literal["cartesian", "polar"] = "cartesian"
        """Hold `attitude_deg` and push along all three axes, or turn X to the change first."""
        tolerance_m_s: Positive = 0.01
        """What may be left on each body axis; no less than the allocator's `start_m_s`."""
        calibrate_s: NonNegative = 0.0
        """First drift this long to measure the accelerometers' bias."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        vehicle = onboard.vehicle
        self._params = params
        # A command's effect, its closing tail included, has been measured after this many cycles.
        self._latency = vehicle.measurement_delay_cycles + vehicle.command_delay_cycles + 2
        self._owed: Vec = params.delta_v_m_s
        self._attitude = params.q_orbital_body()
        self._axial = params.mode == "polar" and norm(self._owed) > params.tolerance_m_s
        self._burning = False
        self._time_s = math.inf
        self._bias, self._bias_samples = ZERO, 0
        self._force, self._missed_samples = ZERO, 0
        self._cycles_within = 0

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        params, frame = self._params, _OrbitalFrame(estimate)
        q_orbital_body = multiply(
            conjugate(frame.q_inertial_orbital), quat(estimate.q_inertial_body)
        )
        if progress.phase_time_s < params.calibrate_s:
            self._calibrate(estimate, progress)
            demand = frame.hold(self._attitude)
            demand.hold_attitude = False
            return demand

        self._count_off(estimate, frame, q_orbital_body)
        if self._axial and norm(self._owed) > _STEERING_SHARE * norm(params.delta_v_m_s):
            # Aiming at what is left takes out what crooked thrusters have added sideways.
            arc = shortest_arc(rotate(self._attitude, UNIT_X), unit(self._owed))
            self._attitude = multiply(arc, self._attitude)
        demand = frame.hold(self._attitude)
        self._burning = self._burning or params.settled(estimate, demand)
        if self._missed_samples:
            demand.warning = "The burn paused while the IMU gave no samples."
        elif self._burning:
            owed_body = rotate_back(q_orbital_body, self._owed)
            # A polar burn ends with a trim on all axes, if one is needed.
            self._axial = self._axial and abs(owed_body[0]) > params.tolerance_m_s
            within = max(map(abs, owed_body)) <= params.tolerance_m_s
            self._cycles_within = self._cycles_within + 1 if within else 0
            demand.delta_v_inertial = np.array(rotate(frame.q_inertial_orbital, self._owed))
            demand.axial_only = self._axial
            demand.done = self._cycles_within >= self._latency
        return demand

    def _calibrate(self, estimate: Estimate, progress: Progress) -> None:
        force = vec(estimate.specific_force_body)
        if progress.phase_time_s >= self._latency * CYCLE_S and math.isfinite(sum(force)):
            self._bias_samples += 1
            self._bias = add_scaled(self._bias, sub(force, self._bias), 1.0 / self._bias_samples)

    def _count_off(self, estimate: Estimate, frame: _OrbitalFrame, q_orbital_body: Quat) -> None:
        interval, self._time_s = estimate.time_s - self._time_s, estimate.time_s
        if interval <= 0.0:
            return
        force = vec(estimate.specific_force_body)
        if math.isfinite(sum(force)):
            self._force, self._missed_samples = sub(force, self._bias), 0
        else:
            # The commands already on their way are taken to push as the last ones did.
            self._missed_samples += 1
            if self._missed_samples >= self._latency:
                self._force = ZERO
        # The sample is in the body axes of the interval's middle.
        rate = sub(vec(estimate.rate_body), rotate_back(q_orbital_body, frame.rate))
        force = add(self._force, scale(cross(rate, self._force), -0.5 * interval))
        self._owed = add_scaled(self._owed, rotate(q_orbital_body, force), -interval)
