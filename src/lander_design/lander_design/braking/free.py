"""Braking with any pitch and throttle history, by collocation. The optimum found is local."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_core.vehicle import STANDARD_GRAVITY
from lander_design.braking.mass import MassModel
from lander_design.braking.program import Braking, Program, fly
from lander_design.braking.sizing import Given
from lander_design.collocation import Collocation

_INTERVALS = 150
_PITCH_LIMITS = (math.radians(45.0), math.radians(225.0))  # they exclude full turns
_OPENING_SHARE = 0.3  # of the time: the part that starts, or is guessed to start, at one throttle


@dataclass(frozen=True)
class Path:
    thrust_to_weight: float
    times_s: Array
    states: Array  # rows of x, y and their rates
    mass: Array
    pitch: Array
    pitch_rate: Array
    throttle: Array


def free_optimum(
    braking: Braking, masses: MassModel, given: Given, guess: Program, start_at_full_thrust: bool
) -> Path | str:
    """The lightest design, or why there is none. With no limit on rate, it need not end upright."""
    even = np.linspace(0.0, 1.0, _INTERVALS + 1)
    mesh = 0.25 * even + 0.75 * np.sin(0.5 * math.pi * even)  # denser where the vehicle turns
    duration_s, states, controls = _first_guess(braking, guess, mesh, start_at_full_thrust)
    problem = Collocation(mesh, duration_s, states, controls, np.array([1e5, 1e4, 1e3, 1e2, 1, 1]))
    casadi, require = problem.casadi, problem.opti.subject_to
    engine = given.thrust_to_weight or problem.unknown(guess.thrust_to_weight, 1.0)

    def rates(state: Any, control: Any, thrust_to_weight: Any) -> list[Any]:
        x, y, vx, vy, mass, pitch = casadi.vertsplit(state)
        throttle, pitch_rate = casadi.vertsplit(control)
        thrust = thrust_to_weight * STANDARD_GRAVITY * throttle / mass
        pull = braking.gm_m3_s2 / (x * x + y * y) ** 1.5
        ax, ay = thrust * casadi.cos(pitch) - pull * x, thrust * casadi.sin(pitch) - pull * y
        return [vx, vy, ax, ay, -thrust_to_weight * throttle / braking.isp_s, pitch_rate]

    problem.obey(rates, engine)
    x, y, vx, vy, mass, pitch = casadi.vertsplit(problem.states)
    throttle, pitch_rate = casadi.vertsplit(problem.controls)
    require(problem.states[:5, 0] == states[:5, 0])
    require((casadi.hypot(x[-1], y[-1]) - braking.end_radius_m) / 1e3 == 0)
    require(casadi.vertcat(vx[-1], vy[-1]) == 0)
    problem.limit(0.3 * duration_s, problem.duration, 3.0 * duration_s)
    problem.limit(_PITCH_LIMITS[0], pitch, _PITCH_LIMITS[1])
    opening = int(np.searchsorted(mesh, _OPENING_SHARE)) if start_at_full_thrust else 0
    problem.limit(braking.low_throttle, throttle[opening:], 1.0)
    if opening:
        require(throttle[:opening] == 1.0)
    if given.max_pitch_rate:
        problem.limit(-given.max_pitch_rate, pitch_rate, given.max_pitch_rate)
        require(pitch[-1] == casadi.atan2(y[-1], x[-1]))
    # A rate that alternates from node to node hardly moves the pitch; this trifle removes it.
    ripple = 1e-2 * casadi.sumsqr(casadi.diff(pitch_rate, 1, 1))
    failure = problem.minimise(100.0 * masses.total(engine, 1.0 - mass[-1]) + ripple)
    return failure or Path(
        float(problem.value(engine)),
        problem.times_s,
        problem.value(problem.states[:4, :]).T,
        *(problem.value(row) for row in (mass, pitch, pitch_rate, throttle)),
    )


def _first_guess(
    braking: Braking, guess: Program, mesh: Array, start_at_full_thrust: bool
) -> tuple[float, Array, Array]:
    """The program's own path, after a spell at low throttle if the start is free."""
    wait_s = 0.0 if start_at_full_thrust else _OPENING_SHARE * guess.duration_s
    duration_s = wait_s + guess.duration_s
    elapsed = mesh * duration_s - wait_s
    times = np.maximum(elapsed, 0.0)
    x, y, vx, vy = fly(braking, guess, times).T
    coasted = np.minimum(mesh * duration_s, wait_s) * braking.start_speed_m_s / y[0]
    turn = np.exp(-1j * coasted)
    position, velocity = (x + 1j * y) * turn, (vx + 1j * vy) * turn
    states = [position.real, position.imag, velocity.real, velocity.imag]
    states += [guess.mass(braking, times), guess.pitch(times) - coasted]
    high = (elapsed >= 0.0) & (elapsed < guess.full_thrust_s)
    controls = [np.where(high, 1.0, braking.low_throttle), guess.pitch_rate(times)]
    return duration_s, np.array(states), np.array(controls)
