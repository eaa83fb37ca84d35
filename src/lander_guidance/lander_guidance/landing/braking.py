"""Braking from periselene to a hover on the three-coefficient pitch program."""

import math
from dataclasses import replace
from typing import Annotated

import numpy as np

from lander_core.interfaces import Onboard, Progress
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.signals import Estimate
from lander_core.vehicle import STANDARD_GRAVITY
from lander_design.braking.program import Braking, Program, fly, shoot_duration, step_times
from lander_guidance.engine import main_engine
from lander_guidance.landing.tracking import (
    Plan,
    Tracker,
    Tracking,
    cycle_times,
    plan_once_and_track,
)
from lander_guidance.law import Advice

_LEAST_RESERVE_SHARE = 0.25  # of the reserve is kept even from an engine known to be weak


class BrakingProgram(Tracker):
    """Solves the program at ignition, from the estimated state, and tracks it.

    The program fixes the height of the hover but not its place: that follows from the ignition.
    It ends with the vehicle upright and still turning.
    """

    class Params(Tracking):
        bandwidth_rad_s: Annotated[Positive, AUTO] = 0.07
        """Natural frequency of the position loop. A faster one spends propellant on radar noise."""
        altitude_m: Positive = 2_400.0
        """Of the hover, above the map's ground."""
        low_throttle_s: Annotated[NonNegative, AUTO] = 11.29
        """Time at low throttle, in which the vehicle swings upright."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(plan_once_and_track, settings, onboard)
        self._settings = settings
        self._engine = main_engine(onboard)

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        plan = self._solve(estimate)
        if isinstance(plan, str):
            return Advice(abort=plan)
        self.adopt(plan)
        return None

    def _solve(self, estimate: Estimate) -> Plan | str:
        settings, engine, planet = self._settings, self._engine, self.onboard.planet
        radius = float(np.linalg.norm(estimate.position_inertial))
        up = estimate.position_inertial / radius
        climb = float(estimate.velocity_inertial @ up)
        level = estimate.velocity_inertial - climb * up
        speed = float(np.linalg.norm(level))
        failure = (
            f"No braking program leads from {speed:.0f} m/s at {estimate.altitude_m:.0f} m to a "
            f"hover at {settings.altitude_m:g} m with this engine."
        )
        if speed < 1.0:
            return failure
        axes = np.array([level / speed, up, np.cross(level / speed, up)])

        high = 1.0 - settings.throttle_reserve
        if settings.tracking == "feed_forward":
            strength = float(np.linalg.norm(estimate.thrust_gain_body))
            high = min(high, strength * (1.0 - _LEAST_RESERVE_SHARE * settings.throttle_reserve))
        low = min(engine.min_throttle * (1.0 + settings.throttle_reserve), high)
        thrust_to_weight = high * engine.thrust_n / (estimate.mass_kg * STANDARD_GRAVITY)
        end_radius = float(np.linalg.norm(self.onboard.site.position_fixed)) + settings.altitude_m
        braking = Braking(
            planet.gm_m3_s2, radius, speed, end_radius, engine.isp_s, low / high, climb
        )

        # A first solution shows where the burn ends, and so the ground's height and velocity.
        program = shoot_duration(braking, thrust_to_weight, settings.low_throttle_s)
        if program is None:
            return failure
        end = fly(braking, program, step_times(program))[-1, :2] @ axes[:2]
        end_fixed = end @ planet.fixed_to_inertial(estimate.time_s + program.duration_s)
        ground = float(np.linalg.norm(on_ground(planet, self.onboard.terrain, end_fixed)))
        ground_velocity = axes @ np.cross([0.0, 0.0, planet.rotation_rad_s], end)
        braking = replace(
            braking,
            end_radius_m=ground + settings.altitude_m,
            end_speed_m_s=math.copysign(math.hypot(*ground_velocity[:2]), ground_velocity[0]),
        )
        program = shoot_duration(braking, thrust_to_weight, settings.low_throttle_s)
        if program is None:
            return failure
        times = cycle_times(self.onboard, program.duration_s)
        return _in_space(braking, program, times, estimate, axes, float(ground_velocity[2]))


def _in_space(
    braking: Braking,
    program: Program,
    times: Array,
    estimate: Estimate,
    axes: Array,
    sideways_m_s: float,
) -> Plan:
    """Lay the planar program along `axes`, with a slight yaw that matches the ground's drift."""
    x, y, vx, vy = fly(braking, program, times).T
    pitch, mass = program.pitch(times), program.mass(braking, times)
    gained = -braking.isp_s * STANDARD_GRAVITY * np.log(mass)
    yaw = sideways_m_s / gained[-1]
    vz = yaw * gained
    z = times[1] * (np.cumsum(vz) - 0.5 * vz)
    directions = np.column_stack([np.cos(pitch), np.sin(pitch), np.full_like(pitch, yaw)])
    return Plan(
        estimate.time_s,
        np.column_stack([x, y, z]) @ axes,
        np.column_stack([vx, vy, vz]) @ axes,
        directions @ axes / math.hypot(1.0, yaw),
        estimate.mass_kg * mass,
    )
