"""Point body X in the frame of the velocity at a set time, with as few short cycles as possible.

The vehicle drifts with its thrusters shut. Before the appointment, a short push starts a slow
turn that drifts on to the right direction. Only the last seconds are spent holding it.
"""

import math
from collections import deque
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core.compiled.kernel import kernel
from lander_core.maths import quaternion
from lander_core.maths.quaternion import quat, rotate, rotate_back, shortest_arc
from lander_core.maths.vector import (
    UNIT_X,
    Array,
    Vec,
    add_scaled,
    arr,
    cross,
    dot,
    norm,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.params import NonNegative, Params, Positive
from lander_core.signals import CYCLE_S, MAX_CYCLE_S, Demand, Estimate

# A push begins when the turn would miss by more than the first, and ends below the second.
_PUSH_MISS_RAD = math.radians(6.0)
_COAST_MISS_RAD = math.radians(3.0)
_STALL_CYCLES = 5  # more than the delays of the bus
_LEAST_PROGRESS_RAD_S = math.radians(0.01)
_FASTEST_TURN_RAD_S = math.radians(1.5)
_ZERO = np.zeros(3)


class Appointment(Params):
    at_s: NonNegative
    """Planned time since the start of the flight; for a burn, that of its middle."""
    attitude_deg: tuple[float, Annotated[float, Field(ge=-90, le=90)]] = (0.0, 0.0)
    """Of body X from the inertial velocity: yaw to the left, then pitch up. Roll is free."""
    turn_s: Positive = 240.0
    """Time given to the turn."""
    settle_s: NonNegative = 10.0
    """Time for which the attitude is held beforehand."""
    tolerance_deg: Positive = 3.0
    """The action waits until body X is this close."""
    max_wait_s: Positive = 300.0
    """The flight is aborted if it has to wait longer."""


class Pointing:
    def __init__(self, appointment: Appointment) -> None:
        yaw, pitch = (math.radians(angle) for angle in appointment.attitude_deg)
        self.direction = np.array(rotate(quaternion.from_yaw_pitch(yaw, pitch), UNIT_X))
        self._appointment = appointment
        self._push_errors: deque[float] = deque(maxlen=_STALL_CYCLES)  # empty between pushes
        self._target: Array | None = None
        self._due_s = math.inf

    def prepare(self, estimate: Estimate, ready_s: float) -> Demand | None:
        """This cycle's demand, or None once `ready_s` has come and the vehicle points right."""
        plan, now_s = self._appointment, estimate.stamp_ns / 1e9
        turning_s = ready_s - plan.settle_s - now_s
        if turning_s > plan.turn_s + CYCLE_S:
            return drift(estimate, turning_s - plan.turn_s)
        if turning_s > CYCLE_S:
            return self._turn(estimate, turning_s)
        demand = self.hold(estimate)
        demand.time_to_go_s = max(ready_s - now_s, 0.0)
        if demand.time_to_go_s > 0.5 * CYCLE_S:
            return demand
        error_deg = math.degrees(axis_error(estimate.q_inertial_body, demand.q_inertial_body))
        if error_deg <= plan.tolerance_deg:
            return None
        self._due_s = min(self._due_s, now_s)
        if now_s - self._due_s > plan.max_wait_s:
            demand.abort = (
                f"The vehicle still points {error_deg:.1f}° off, {plan.max_wait_s:g} s after "
                f"the action planned for {plan.at_s:.0f} s was due."
            )
        return demand

    def hold(self, estimate: Estimate) -> Demand:
        """Follow the direction as the orbit turns it, without rolling."""
        self._target, rate = _follow(
            estimate.q_inertial_body if self._target is None else self._target,
            estimate.position_inertial,
            estimate.velocity_inertial,
            self.direction,
        )
        return Demand(self._target, 0.0, rate, _ZERO)

    def _turn(self, estimate: Estimate, left_s: float) -> Demand:
        rate, rate_error = _turning_rate(
            estimate.q_inertial_body,
            estimate.rate_body,
            estimate.position_inertial,
            estimate.velocity_inertial,
            self.direction,
            left_s,
        )
        errors = self._push_errors
        allowed = _COAST_MISS_RAD if errors else _PUSH_MISS_RAD
        # Control stops at the edge of its own dead band, which guidance does not know.
        stalled = len(errors) == _STALL_CYCLES and rate_error > errors[0] - _LEAST_PROGRESS_RAD_S
        if rate_error * left_s > allowed and not stalled:
            errors.append(rate_error)
            return Demand(estimate.q_inertial_body, 0.0, rate, _ZERO)
        errors.clear()
        return drift(estimate, left_s)


def drift(estimate: Estimate, for_s: float) -> Demand:
    """The longest cycle that ends within `for_s`, with the thrusters shut."""
    cycle_s = MAX_CYCLE_S if for_s >= MAX_CYCLE_S else max(for_s // CYCLE_S, 1.0) * CYCLE_S
    return Demand(estimate.q_inertial_body, 0.0, _ZERO, _ZERO, hold_attitude=False, cycle_s=cycle_s)


@kernel
def _aim(position: Vec, velocity: Vec, direction: Vec) -> tuple[Vec, Vec]:
    """The direction in inertial axes, and the orbit's angular velocity, which turns it."""
    momentum = cross(position, velocity)
    forward, left = unit(velocity), unit(momentum)
    level = add_scaled(scale(forward, direction[0]), left, direction[1])
    aim = add_scaled(level, cross(forward, left), direction[2])
    return aim, scale(momentum, 1.0 / dot(position, position))


@kernel
def _follow(last: Array, position: Array, velocity: Array, direction: Array) -> tuple[Array, Array]:
    aim, orbit_rate = _aim(vec(position), vec(velocity), vec(direction))
    step = shortest_arc(rotate(quat(last), UNIT_X), aim)
    target = quaternion.normalise(quaternion.multiply(step, quat(last)))
    rate = rotate_back(target, orbit_rate)
    return arr(target), arr((0.0, rate[1], rate[2]))


@kernel
def _turning_rate(
    attitude: Array, rate: Array, position: Array, velocity: Array, direction: Array, left: float
) -> tuple[Array, float]:
    """The steady body rate that points right after `left` seconds, and its distance from `rate`."""
    aim, orbit_rate = _aim(vec(position), vec(velocity), vec(direction))
    later = rotate(quaternion.from_rotation_vector(scale(orbit_rate, left)), aim)
    turn = quaternion.to_rotation_vector(shortest_arc(UNIT_X, rotate_back(quat(attitude), later)))
    wanted = scale(turn, 1.0 / max(left, norm(turn) / _FASTEST_TURN_RAD_S))
    return arr(wanted), norm(sub(wanted, vec(rate)))


@kernel
def axis_error(attitude: Array, target: Array) -> float:
    axis, aim = rotate(quat(attitude), UNIT_X), rotate(quat(target), UNIT_X)
    return math.atan2(norm(cross(axis, aim)), dot(axis, aim))
