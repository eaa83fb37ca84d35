"""The least velocity change from a lunar periapsis to a gate, by collocation with CasADi.

Nothing limits the attitude, the range or the throttle's lower end, so no flight can do better.
"""

import math

import numpy as np

from lander_core.planet import Planet
from lander_core.scenario import Scenario
from lander_design.braking.mass import transfer_speeds
from lander_design.collocation import Collocation

MOON = Planet()
GRAVITY = MOON.gm_m3_s2 / MOON.radius_m**2
_INTERVALS = 40


def least_delta_v(
    thrust_to_weight: float,
    isp_s: float,
    start: tuple[float, float],
    gate: tuple[float, float, float],
) -> float:
    """`start` is a height and a speed; `gate` a height, a forward speed and a rate of descent.

    Heights are above the reference sphere, and speeds inertial.
    """
    push, exhaust = thrust_to_weight * GRAVITY, isp_s * 9.80665
    mesh = np.linspace(0.0, 1.0, _INTERVALS + 1)
    spent = -math.expm1(-1.1 * start[1] / exhaust)
    first = np.array([start[0], start[1], 0.0, 1.0])
    last = np.array([gate[0], gate[1], -gate[2], 1.0 - spent])
    states = first[:, None] + (last - first)[:, None] * mesh
    controls = np.array([np.ones_like(mesh), 0.1 + 0.4 * mesh])
    duration_s = spent * exhaust / push
    problem = Collocation(mesh, duration_s, states, controls, np.array([1e4, 1e3, 1e2, 1.0]))
    casadi = problem.casadi

    def rates(state, control, _):
        height, forward, climb, mass = casadi.vertsplit(state)
        throttle, pitch = casadi.vertsplit(control)
        radius, thrust = MOON.radius_m + height, push * throttle / mass
        return [
            climb,
            -thrust * casadi.cos(pitch) - forward * climb / radius,
            thrust * casadi.sin(pitch) - MOON.gm_m3_s2 / radius**2 + forward**2 / radius,
            -push * throttle / exhaust,
        ]

    problem.obey(rates)
    problem.opti.subject_to(problem.states[:, 0] == first)
    problem.opti.subject_to(problem.states[:3, -1] == last[:3])
    problem.limit(0.5 * duration_s, problem.duration, 2.0 * duration_s)
    problem.limit(0.0, problem.controls[0, :], 1.0)
    problem.limit(-0.5 * math.pi, problem.controls[1, :], 0.75 * math.pi)
    problem.limit(min(gate[0], start[0]) / 1e4, problem.states[0, 1:-1] / 1e4, 100.0)
    if failure := problem.minimise(-100.0 * problem.states[3, -1]):
        raise RuntimeError(failure)
    return -exhaust * math.log(float(problem.value(problem.states[3, -1])))


def least_for_mission(scenario: Scenario) -> float:
    """For one of the three landings, with an engine that could be shut at any time."""
    engine, site = scenario.vehicle.propulsion, scenario.site
    thrust_to_weight = engine.thrust_n / (scenario.vehicle.mass_kg * GRAVITY)
    turning = MOON.rotation_rad_s * MOON.radius_m * math.cos(math.radians(site.latitude_deg))
    ground_m_s = turning * math.sin(math.radians(scenario.start.heading_deg))
    periapsis_m = scenario.plan.periapsis_m + max(site.elevation_m, 0.0)
    deorbit_m_s, speed = transfer_speeds(
        MOON.gm_m3_s2, MOON.radius_m + scenario.plan.orbit_m, MOON.radius_m + periapsis_m
    )
    hovers = scenario.name == "hover-landing"
    gate = (site.elevation_m + 2_400.0 * hovers, ground_m_s, 0.0)
    braking_m_s = least_delta_v(thrust_to_weight, engine.isp_s, (periapsis_m, speed), gate)
    if not hovers:
        return braking_m_s
    # Three hovers, and between them two drops: in free fall, and then at full thrust.
    up = GRAVITY * (thrust_to_weight * math.exp(braking_m_s / engine.exhaust_speed_m_s) - 1.0)
    falls_s = sum(math.sqrt(2.0 * drop * (1.0 / GRAVITY + 1.0 / up)) for drop in (2_300.0, 96.0))
    return deorbit_m_s + braking_m_s + GRAVITY * (30.0 + 15.0 + 3.1 + falls_s)
