"""What a braking design costs, in shares of the mass in circular orbit."""

import math
from dataclasses import dataclass
from typing import Any

from lander_core.vehicle import STANDARD_GRAVITY


def transfer_speeds(gm: float, orbit_radius: float, periapsis_radius: float) -> tuple[float, float]:
    """The impulse that lowers a circle's far side to this periapsis, and the speed there."""
    axis = 0.5 * (orbit_radius + periapsis_radius)
    apoapsis_speed = math.sqrt(gm * (2.0 / orbit_radius - 1.0 / axis))
    return (
        math.sqrt(gm / orbit_radius) - apoapsis_speed,
        apoapsis_speed * orbit_radius / periapsis_radius,
    )


@dataclass(frozen=True)
class MassModel:
    isp_s: float
    deorbit_m_s: float
    hover_s: float
    gravity_m_s2: float
    reserve: float
    tank_per_fuel: float
    engine_per_thrust: float
    structure: float

    def shares(self, thrust_to_weight: Any, fuel_fraction: Any) -> dict[str, Any]:
        """The arguments refer to the mass at ignition, and may be numbers or CasADi symbols."""
        exhaust_speed = STANDARD_GRAVITY * self.isp_s
        deorbit = -math.expm1(-self.deorbit_m_s / exhaust_speed)
        braking = fuel_fraction * (1.0 - deorbit)
        hover_m_s = self.hover_s * self.gravity_m_s2
        hovering = 2.0 * (1.0 - deorbit - braking) * hover_m_s / (2.0 * exhaust_speed + hover_m_s)
        other = deorbit + hovering + self.reserve
        tanks = self.tank_per_fuel * (braking + other)
        engine = self.engine_per_thrust * thrust_to_weight * (1.0 - deorbit)
        return {
            "propulsion_fraction": (braking + other + tanks + engine) / (1.0 - self.structure),
            "braking_fuel_fraction": braking,
            "other_fuel_fraction": other,
            "tank_fraction": tanks,
            "engine_fraction": engine,
        }

    def total(self, thrust_to_weight: Any, fuel_fraction: Any) -> Any:
        return self.shares(thrust_to_weight, fuel_fraction)["propulsion_fraction"]
