"""Scores turns and velocity changes made with the thrusters in orbit."""

import math
from typing import ClassVar

import numpy as np
from transforms3d.euler import euler2quat
from transforms3d.quaternions import axangle2quat, mat2quat

from lander_core.assembly.goal_limits import ManoeuvreLimits
from lander_core.compiled.address import NEXT, copy_record, reference, referred
from lander_core.compiled.kernel import Record, blank, kernel, record
from lander_core.compiled.layouts import (
    FLAGS,
    MAX_THRUSTERS,
    TEXT,
    code,
)
from lander_core.compiled.scene import SCENE, TRUTH, bus_of
from lander_core.compiled.stage import Stage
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
    put,
    scale,
    sub,
    unit,
    vec,
)
from lander_core.truth import Truth, Verdict, World
from lander_sim.goals.judging import at_most, breaches, with_reserve


class Manoeuvre:
    """Compares the true velocity change and final attitude with those that the scenario asks for.

    Peak errors say how well control followed guidance, per body axis. They cover the burns, or
    the whole flight if there is none. If no attitude is asked for, the final ones do too.
    """

    Params = ManoeuvreLimits
    lands: ClassVar[bool] = False

    def __init__(self, params: ManoeuvreLimits, world: World) -> None:
        self._params = params
        burn_phases: set[str] = set()
        miss = ZERO  # in the orbital frame
        for phase in world.scenario.phases:
            wanted = getattr(phase.guidance.params, "delta_v_m_s", None)
            if isinstance(wanted, tuple) and len(wanted) == 3:
                burn_phases.add(phase.name)
                miss = add(miss, wanted)
        if params.delta_v_m_s is not None:
            burn_phases = {phase.name for phase in world.scenario.phases}
            miss = params.delta_v_m_s
        attitude_phase, self._attitude = _asked_attitude(params, world)
        self._burn_phases = np.array([code(name) for name in burn_phases], TEXT)
        errors = record(angle=0.0, rate=0.0)
        state = record(
            burn_phases=reference(self._burn_phases),
            counting=False,
            miss=miss,
            attitude_phase=code(attitude_phase) if attitude_phase else -1,
            attitude_seen=False,
            attitude_truth=blank(TRUTH),  # in the last cycle of that phase
            has_burnt=False,
            peak_in_burn=errors,
            peak_otherwise=errors,
            final=errors,
            peak_rate=0.0,
            held_open=np.zeros(MAX_THRUSTERS, FLAGS),
            openings=0,
            isolated=0,
        )
        self.stage = Stage(_observe, state, on=SCENE)

    def judge(self, truth: Truth) -> Verdict:
        state = self.stage.state
        peak = state.peak_in_burn if state.has_burnt else state.peak_otherwise
        final_angle, final_rate = state.final.angle, state.final.rate
        if self._attitude is not None:
            then = state.attitude_truth if state.attitude_seen else truth
            final_angle, final_rate = _errors_from(self._attitude, then)
        metrics = {
            "max_attitude_error_deg": math.degrees(peak.angle),
            "max_rate_error_deg_s": math.degrees(peak.rate),
            "delta_v_error_m_s": math.hypot(*state.miss),
            "final_attitude_error_deg": math.degrees(final_angle),
            "final_rate_error_deg_s": math.degrees(final_rate),
            "max_rate_deg_s": math.degrees(state.peak_rate),
            "valve_openings": int(state.openings),
            "isolated_thrusters": int(state.isolated),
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


@kernel
def _observe(state: Record, scene: Record) -> int:
    truth, bus = scene.truth, bus_of(scene)
    if state.counting:
        put(state.miss, sub(vec(state.miss), _gain_orbital(truth)))
    state.counting = False
    for phase in referred(state.burn_phases):
        state.counting |= phase == bus.guidance.phase
    if bus.guidance.phase == state.attitude_phase:
        state.attitude_seen = True
        copy_record(state.attitude_truth, truth)
    _follow_errors(state, truth, bus.demand)
    state.isolated = 0
    for n in range(bus.thruster_count):
        on_time_ms = bus.command.actuation.on_times_ms[n]
        state.openings += on_time_ms > 0 and not state.held_open[n]
        state.held_open[n] = on_time_ms * 1_000_000 >= bus.command.cycle_ns
        state.isolated += bus.command.isolated[n]
    return NEXT


@kernel
def _follow_errors(state: Record, truth: Record, demand: Record) -> None:
    rate = vec(truth.rate_body)
    state.has_burnt |= demand.has_delta_v
    state.peak_rate = max(state.peak_rate, norm(rate))
    if demand.hold_attitude:
        error = multiply(conjugate(quat(demand.q_inertial_body)), quat(truth.q_inertial_body))
        angle = to_rotation_vector(error)
        rate_error = sub(rate, rotate_back(error, vec(demand.rate_body)))
        peak = state.peak_in_burn if demand.has_delta_v else state.peak_otherwise
        for axis in range(3):
            peak.angle = max(peak.angle, abs(angle[axis]))
            peak.rate = max(peak.rate, abs(rate_error[axis]))
        state.final.angle, state.final.rate = norm(angle), norm(rate_error)


@kernel
def _gain_orbital(truth: Record) -> Vec:
    """The last interval's velocity change from thrust: forward, left and up at its middle."""
    back, velocity = -0.5 * truth.interval_s, vec(truth.velocity_inertial)
    force = vec(truth.specific_force_body)
    force = add_scaled(force, cross(vec(truth.rate_body), force), back)
    gain = scale(rotate(quat(truth.q_inertial_body), force), truth.interval_s)
    up = unit(add_scaled(vec(truth.position_inertial), velocity, back))
    left = unit(cross(up, velocity))
    return (dot(gain, cross(left, up)), dot(gain, left), dot(gain, up))
