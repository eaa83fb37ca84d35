"""End the flight at a given speed and path angle."""

import math

import numpy as np

from lander_core.assembly.goal_limits import BurnLimits
from lander_core.signals import Command, Guidance
from lander_core.truth import Truth, Verdict, World
from lander_sim.goals.judging import at_most, breaches, still_burning, with_reserve


class Burn:
    """Speed and path angle are relative to the rotating planet, in the flight's last cycle."""

    Params = BurnLimits
    lands = False

    def __init__(self, target: BurnLimits, world: World) -> None:
        self._target = target
        self._planet = world.scenario.planet
        engine = world.scenario.vehicle.engine
        self._full_thrust_n = engine.thrust_n if engine else 0.0

    def observe(self, truth: Truth, guidance: Guidance, command: Command) -> None:
        """Only the end counts."""

    def judge(self, truth: Truth) -> Verdict:
        position = truth.position_inertial
        velocity = self._planet.ground_velocity(position, truth.velocity_inertial)
        speed = float(np.linalg.norm(velocity))
        climb = math.atan2(position @ velocity, np.linalg.norm(np.cross(position, velocity)))
        errors = {
            "speed_error_m_s": abs(speed - self._target.speed_m_s),
            "path_angle_error_deg": abs(math.degrees(climb) - self._target.path_angle_deg),
        }
        limits = at_most(
            speed_error_m_s=self._target.max_speed_error_m_s,
            path_angle_error_deg=self._target.max_path_angle_error_deg,
        )
        final = {
            "speed_m_s": speed,
            "path_angle_deg": math.degrees(climb),
            "altitude_m": truth.altitude_m,
        }
        failure = breaches("At the end", errors, limits) or still_burning(
            truth, self._full_thrust_n
        )
        return with_reserve(Verdict(failure, errors | final, limits), self._target, truth)
