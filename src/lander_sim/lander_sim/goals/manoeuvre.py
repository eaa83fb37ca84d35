"""Scores turns and velocity changes made with the thrusters in orbit."""

import math
from typing import ClassVar

import numpy as np

from lander_core.assembly.goal_limits import ManoeuvreLimits
from lander_core.maths.quaternion import (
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

_HELD_OPEN_MS = 200


class Manoeuvre:
    """Compares the true velocity change with the `delta_v_m_s` of the phases that have one.

    Peak errors are per body axis. They cover the burns, or the whole flight if there is none.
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
        self._counting = False
        self._peaks = dict.fromkeys((False, True), (0.0, 0.0))
        self._has_burnt = False
        self._attitude_error = 0.0
        self._peak_rate = 0.0
        self._on_times = np.zeros(len(world.scenario.vehicle.thrusters.layout), np.int64)
        self._openings = 0
        self._isolated = 0

    def observe(self, truth: Truth, guidance: Guidance, command: Command) -> None:
        demand, rate = guidance.demand, vec(truth.rate_body)
        if self._counting:
            self._miss = sub(self._miss, _gain_orbital(truth))
        self._counting = guidance.phase in self._burn_phases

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
            self._attitude_error = norm(angle)
        self._peak_rate = max(self._peak_rate, norm(rate))

        on_times = command.actuation.on_times_ms
        self._openings += int(np.count_nonzero(on_times[self._on_times < _HELD_OPEN_MS]))
        self._on_times = on_times
        self._isolated = len(command.isolated_thrusters)

    def judge(self, truth: Truth) -> Verdict:
        peak_angle, peak_rate = self._peaks[self._has_burnt]
        miss, final = norm(self._miss), math.degrees(self._attitude_error)
        failure = ""
        if miss > self._params.max_delta_v_error_m_s:
            failure = f"The velocity change missed by {miss:.3f} m/s."
        elif final > self._params.max_final_attitude_error_deg:
            failure = f"The attitude ended {final:.1f}° from its target."
        metrics = {
            "max_attitude_error_deg": math.degrees(peak_angle),
            "max_rate_error_deg_s": math.degrees(peak_rate),
            "delta_v_error_m_s": miss,
            "final_attitude_error_deg": final,
            "max_rate_deg_s": math.degrees(self._peak_rate),
            "valve_openings": self._openings,
            "isolated_thrusters": self._isolated,
        }
        return Verdict(failure, metrics)


def _gain_orbital(truth: Truth) -> Vec:
    """The last interval's velocity change from thrust: forward, left and up at its middle."""
    back, velocity = -0.5 * truth.interval_s, vec(truth.velocity_inertial)
    force = vec(truth.specific_force_body)
    force = add_scaled(force, cross(vec(truth.rate_body), force), back)
    gain = scale(rotate(quat(truth.q_inertial_body), force), truth.interval_s)
    up = unit(add_scaled(vec(truth.position_inertial), velocity, back))
    left = unit(cross(up, velocity))
    return (dot(gain, cross(left, up)), dot(gain, left), dot(gain, up))
