"""End the flight at a given speed and path angle."""

import math

import numpy as np

from lander_core.assembly.goal_limits import BurnLimits
from lander_core.signals import Command, Guidance
from lander_core.truth import Truth, Verdict, World


class Burn:
    """Speed and path angle are relative to the rotating planet, in the flight's last cycle."""

    Params = BurnLimits
    lands = False

    def __init__(self, target: BurnLimits, world: World) -> None:
        self._target = target
        self._planet = world.scenario.planet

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
        broken = [
            f"{name} is {error:.3g}, above {limit:g}"
            for name, error in errors.items()
            if not error <= (limit := getattr(self._target, f"max_{name}"))
        ]
        final = {
            "speed_m_s": speed,
            "path_angle_deg": math.degrees(climb),
            "altitude_m": truth.altitude_m,
        }
        return Verdict(f"At the end, {'; '.join(broken)}." if broken else "", errors | final)
