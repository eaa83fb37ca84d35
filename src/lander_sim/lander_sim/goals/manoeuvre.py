"""Scores turns and velocity changes made with the thrusters in orbit."""

import math
from typing import ClassVar

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat, mat2quat

from lander_core.assembly.goal_limits import ManoeuvreLimits
from lander_core.maths.quaternion import (
    Quat,
    conjugate,
    multiply,
    quat,
    rotate,
    rotate_back,
    to_rotation_vector,
)
from lander_core.maths.vector import (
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
from lander_core.signals import Command, Guidance
from lander_core.truth import Truth, Verdict, World
from lander_sim.goals.judging import at_most, breaches, with_reserve

_HELD_OPEN_MS = 200


class Manoeuvre:
    """Compares the true velocity change and final attitude with those that the scenario asks for.

    Peak errors say how well control followed guidance, per body axis. They cover the burns, or
    the whole flight if there is none. If no attitude is asked for, the final ones do too.
    """

    Params = ManoeuvreLimits
    lands: ClassVar[bool] = False

    def __init__(self, params: ManoeuvreLimits, world: World) -> None:
        self._params = params
        self._burn_phases: set[str] = set()
        self._miss = ZERO  # in the orbital frame
        for phase in world.scenario.phases:
            wanted = getattr(phase.guidance.params, "delta_v_m_s", None)
            if isinstance(wanted, tuple) and len(wanted) == 3:
                self._burn_phases.add(phase.name)
                self._miss = add(self._miss, wanted)
        if params.delta_v_m_s is not None:
            self._burn_phases = {phase.name for phase in world.scenario.phases}
            self._miss = params.delta_v_m_s
        self._attitude_phase, self._attitude = _asked_attitude(params, world)
        self._attitude_truth: Truth | None = None  # in the last cycle of that phase
        self._counting = False
        self._peaks = dict.fromkeys((False, True), (0.0, 0.0))
        self._has_burnt = False
        self._final_errors = (0.0, 0.0)
        self._peak_rate = 0.0
        self._on_times = np.zeros(len(world.scenario.vehicle.thrusters.layout), np.int64)
        self._openings = 0
        self._isolated = 0

    def observe(self, truth: Truth, guidance: Guidance, command: Command) -> None:
        demand, rate = guidance.demand, vec(truth.rate_body)
        if self._counting:
            self._miss = sub(self._miss, _gain_orbital(truth))
        self._counting = guidance.phase in self._burn_phases
        if guidance.phase == self._attitude_phase:
            self._attitude_truth = truth

        error = multiply(conjugate(quat(demand.q_inertial_body)), quat(truth.q_inertial_body))
        angle = to_rotation_vector(error)
        rate_error = sub(rate, rotate_back(error, vec(demand.rate_body)))
        burning = demand.delta_v_inertial is not None
        self._has_burnt |= burning
        if demand.hold_attitude:
            peak_angle, peak_rate = self._peaks[burning]
            self._peaks[burning] = (
                max(peak_angle, *map(abs, angle)),
                max(peak_rate, *map(abs, rate_error)),
            )
            self._final_errors = (norm(angle), norm(rate_error))
        self._peak_rate = max(self._peak_rate, norm(rate))

        on_times = command.actuation.on_times_ms
        self._openings += int(np.count_nonzero(on_times[self._on_times < _HELD_OPEN_MS]))
        self._on_times = on_times
        self._isolated = len(command.isolated_thrusters)

    def judge(self, truth: Truth) -> Verdict:
        peak_angle, peak_rate = self._peaks[self._has_burnt]
        final_angle, final_rate = self._final_errors
        if self._attitude is not None:
            final_angle, final_rate = _errors_from(self._attitude, self._attitude_truth or truth)
        metrics = {
            "max_attitude_error_deg": math.degrees(peak_angle),
            "max_rate_error_deg_s": math.degrees(peak_rate),
            "delta_v_error_m_s": norm(self._miss),
            "final_attitude_error_deg": math.degrees(final_angle),
            "final_rate_error_deg_s": math.degrees(final_rate),
            "max_rate_deg_s": math.degrees(self._peak_rate),
            "valve_openings": self._openings,
            "isolated_thrusters": self._isolated,
        }
        limits = at_most(
            delta_v_error_m_s=self._params.max_delta_v_error_m_s,
            final_attitude_error_deg=self._params.max_final_attitude_error_deg,
            final_rate_error_deg_s=self._params.max_final_rate_error_deg_s,
        )
        verdict = Verdict(breaches("At the end", metrics, limits), metrics, limits)
        return with_reserve(verdict, self._params, truth)


def _asked_attitude(params: ManoeuvreLimits, world: World) -> tuple[str | None, Quat | None]:
    """The phase at whose end it is due, if not the flight's, and orbital-from-body."""
    if params.attitude_deg is not None:
        return None, _q_orbital_body(params.attitude_deg)
    for phase in reversed(world.scenario.phases):
        asked = phase.guidance.params
        angles = getattr(asked, "attitude_deg", None)
        # A polar burn points wherever the rest of its velocity change lies.
        if isinstance(angles, tuple) and len(angles) == 3 and getattr(asked, "mode", "") != "polar":
            axis, angle = getattr(asked, "turn_axis", (1, 0, 0)), getattr(asked, "turn_deg", 0.0)
            turn = quat(axangle2quat(axis, math.radians(angle)))
            return phase.name, multiply(_q_orbital_body(angles), turn)
    return None, None


def _q_orbital_body(attitude_deg: Vec) -> Quat:
    yaw, pitch, roll = np.radians(attitude_deg)
    return quat(euler2quat(yaw, -pitch, roll, "rzyx"))


def _errors_from(q_orbital_body: Quat, truth: Truth) -> tuple[float, float]:
    """Of attitude and rate, from an attitude that is held in the true orbital frame."""
    position, attitude = vec(truth.position_inertial), quat(truth.q_inertial_body)
    momentum = cross(position, vec(truth.velocity_inertial))
    up, left = unit(position), unit(momentum)
    q_inertial_orbital = quat(mat2quat(np.column_stack([cross(left, up), left, up])))
    error = multiply(conjugate(multiply(q_inertial_orbital, q_orbital_body)), attitude)
    orbital_rate = rotate_back(attitude, scale(momentum, 1.0 / dot(position, position)))
    return norm(to_rotation_vector(error)), norm(sub(vec(truth.rate_body), orbital_rate))


def _gain_orbital(truth: Truth) -> Vec:
    """The last interval's velocity change from thrust: forward, left and up at its middle."""
    back, velocity = -0.5 * truth.interval_s, vec(truth.velocity_inertial)
    force = vec(truth.specific_force_body)
    force = add_scaled(force, cross(vec(truth.rate_body), force), back)
    gain = scale(rotate(quat(truth.q_inertial_body), force), truth.interval_s)
    up = unit(add_scaled(vec(truth.position_inertial), velocity, back))
    left = unit(cross(up, velocity))
    return (dot(gain, cross(left, up)), dot(gain, left), dot(gain, up))
