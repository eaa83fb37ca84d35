"""Point body X in the frame of the velocity at a set time, with as few short cycles as possible.

The vehicle drifts with its thrusters shut. Before the appointment, a short push starts a slow
turn that drifts on to the right direction. Only the last seconds are spent holding it.
"""

import math
from collections import deque
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core.compiled.plain import plain
from lander_core.maths.quaternion import from_yaw_pitch
from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Params, Positive
from lander_core.signals import MAX_CYCLE_S, Demand, Estimate
from lander_core.stages import (
    UNIT_X,
    Quat,
    Vec,
    add_scaled,
    cross,
    dot,
    from_rotation_vector,
    kernel,
    multiply,
    norm,
    normalise,
    rotate,
    rotate_back,
    scale,
    shortest_arc,
    to_rotation_vector,
    unit,
)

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
    def __init__(self, appointment: Appointment, cycle_s: float) -> None:
        self._cycle_s = cycle_s
        yaw, pitch = (math.radians(angle) for angle in appointment.attitude_deg)
        self.direction = plain(rotate)(plain(from_yaw_pitch)(yaw, pitch), UNIT_X)
        self._appointment = appointment
        self._push_errors: deque[float] = deque(maxlen=_STALL_CYCLES)  # empty between pushes
        self._target: Quat | None = None
        self._due_s = math.inf

    def prepare(self, estimate: Estimate, ready_s: float) -> Demand | None:
        """This cycle's demand, or None once `ready_s` has come and the vehicle points right."""
        plan, now_s = self._appointment, estimate.stamp_ns / 1e9
        turning_s = ready_s - plan.settle_s - now_s
        if turning_s > plan.turn_s + self._cycle_s:
            return self.drift(estimate, turning_s - plan.turn_s)
        if turning_s > self._cycle_s:
            return self._turn(estimate, turning_s)
        demand = self.hold(estimate)
        demand.time_to_go_s = max(ready_s - now_s, 0.0)
        if demand.time_to_go_s > 0.5 * self._cycle_s:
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
        self._target, rate = plain(_follow)(
            self._target or estimate.q_inertial_body.tolist(),
            estimate.position_inertial.tolist(),
            estimate.velocity_inertial.tolist(),
            self.direction,
        )
        return Demand(np.array(self._target), 0.0, np.array(rate), _ZERO)

    def drift(self, estimate: Estimate, for_s: float) -> Demand:
        """With the thrusters shut, for at most `for_s`."""
        cycle_s = plain(drift_cycle_s)(for_s, self._cycle_s)
        attitude = estimate.q_inertial_body
        return Demand(attitude, 0.0, _ZERO, _ZERO, hold_attitude=False, cycle_s=cycle_s)

    def _turn(self, estimate: Estimate, left_s: float) -> Demand:
        rate = plain(_turning_rate)(
            estimate.q_inertial_body.tolist(),
            estimate.position_inertial.tolist(),
            estimate.velocity_inertial.tolist(),
            self.direction,
            left_s,
        )
        rate_error = math.dist(rate, estimate.rate_body.tolist())
        errors = self._push_errors
        allowed = _COAST_MISS_RAD if errors else _PUSH_MISS_RAD
        # Control stops at the edge of its own dead band, which guidance does not know.
        stalled = len(errors) == _STALL_CYCLES and rate_error > errors[0] - _LEAST_PROGRESS_RAD_S
        if rate_error * left_s > allowed and not stalled:
            errors.append(rate_error)
            return Demand(estimate.q_inertial_body, 0.0, np.array(rate), _ZERO)
        errors.clear()
        return self.drift(estimate, left_s)


@kernel
def drift_cycle_s(for_s: float, cycle_s: float) -> float:
    """The longest cycle that ends within `for_s`, for a vehicle whose own is `cycle_s`."""
    return MAX_CYCLE_S if for_s >= MAX_CYCLE_S else max(for_s // cycle_s, 1.0) * cycle_s


@kernel
def _aim(position: Vec, velocity: Vec, direction: Vec) -> tuple[Vec, Vec]:
    """The direction in inertial axes, and the orbit's angular velocity, which turns it."""
    momentum = cross(position, velocity)
    forward, left = unit(velocity), unit(momentum)
    level = add_scaled(scale(forward, direction[0]), left, direction[1])
    aim = add_scaled(level, cross(forward, left), direction[2])
    return aim, scale(momentum, 1.0 / dot(position, position))


@kernel
def turned_to(attitude: Quat, aim: Vec) -> Quat:
    """After the smallest turn that points body X along `aim`."""
    return normalise(multiply(shortest_arc(rotate(attitude, UNIT_X), aim), attitude))


@kernel
def _follow(last: Quat, position: Vec, velocity: Vec, direction: Vec) -> tuple[Quat, Vec]:
    aim, orbit_rate = _aim(position, velocity, direction)
    target = turned_to(last, aim)
    rate = rotate_back(target, orbit_rate)
    return target, (0.0, rate[1], rate[2])


@kernel
def _turning_rate(attitude: Quat, position: Vec, velocity: Vec, direction: Vec, left: float) -> Vec:
    """The steady body rate that points right after `left` seconds."""
    aim, orbit_rate = _aim(position, velocity, direction)
    later = rotate(from_rotation_vector(scale(orbit_rate, left)), aim)
    turn = to_rotation_vector(shortest_arc(UNIT_X, rotate_back(attitude, later)))
    return scale(turn, 1.0 / max(left, norm(turn) / _FASTEST_TURN_RAD_S))


def axis_error(attitude: Array, target: Array) -> float:
    """The angle between the X axes of two attitudes."""
    axis, aim = (plain(rotate)(q.tolist(), UNIT_X) for q in (attitude, target))
    return 2.0 * math.asin(min(0.5 * math.dist(axis, aim), 1.0))
