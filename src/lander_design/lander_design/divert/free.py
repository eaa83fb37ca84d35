"""The divert with any tilt and throttle history, by collocation. The optimum found is local."""

from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_core.vehicle import STANDARD_GRAVITY
from lander_design.collocation import Collocation
from lander_design.divert.program import Divert, FiveArcs, NoDivert

_INTERVALS = 150


def free_optimum(divert: Divert, guess: FiveArcs) -> tuple[Array, Array, Array, Array, Array]:
    """Times, rows of x, y and their rates, mass, tilt and throttle. Raises NoDivert."""
    mesh = np.linspace(0.0, 1.0, _INTERVALS + 1)
    times = mesh * guess.duration_s
    tilt = guess.tilt(times)
    if np.abs(tilt).max() < 0.5 * divert.max_tilt:
        # Straight down is a stationary point. Leaning out and back sheds unwanted lift.
        tilt = 0.5 * divert.max_tilt * np.sin(2.0 * np.pi * mesh)
    rate = np.gradient(tilt, times)
    problem = Collocation(
        mesh,
        guess.duration_s,
        np.vstack([guess.fly(times).T, guess.mass(times), tilt, rate]),
        np.array([guess.throttle(times), np.gradient(rate, times)]),
        np.array([1e3, 1e3, 30.0, 30.0, 0.1, 1.0, 0.1]),
    )
    casadi, require = problem.casadi, problem.opti.subject_to

    def rates(state: Any, control: Any, _: Any) -> list[Any]:
        _x, _y, vx, vy, mass, tilt, rate = casadi.vertsplit(state)
        throttle, angular_acceleration = casadi.vertsplit(control)
        thrust = divert.thrust_to_weight * STANDARD_GRAVITY * throttle / mass
        ax, ay = thrust * casadi.sin(tilt), thrust * casadi.cos(tilt) - divert.gravity_m_s2
        flow = divert.thrust_to_weight * throttle / divert.isp_s
        return [vx, vy, ax, ay, -flow, rate, angular_acceleration]

    problem.obey(rates)
    states, (throttle, angular_acceleration) = problem.states, casadi.vertsplit(problem.controls)
    mass, tilt = states[4, :], states[5, :]
    require(states[:, 0] == np.array([0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0]))
    require((states[:2, -1] - np.array([divert.distance_m, -divert.drop_m])) / 1e3 == 0)
    require(states[[2, 3, 5, 6], -1] == 0)
    problem.limit(-divert.max_tilt, tilt, divert.max_tilt)
    problem.limit(divert.low_throttle, throttle, divert.high_throttle)
    problem.limit(-divert.angular_acceleration, angular_acceleration, divert.angular_acceleration)
    if divert.duration_s:
        require(problem.duration == divert.duration_s)
    else:
        problem.limit(0.2 * guess.duration_s, problem.duration, 10.0 * guess.duration_s)
    if failure := problem.minimise(100.0 * (1.0 - mass[-1])):
        raise NoDivert(failure)
    value = problem.value
    return problem.times_s, value(states[:4, :]).T, value(mass), value(tilt), value(throttle)
