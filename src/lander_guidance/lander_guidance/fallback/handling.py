"""What the fallbacks take the vehicle to be capable of: how it turns, and how little it pushes."""

import math
from functools import lru_cache

from lander_core.scenario import Control
from lander_core.stages import Record, kernel
from lander_core.vehicle import Vehicle
from lander_models.authority import control_authority

_USABLE_SHARE = 0.5  # of the torque; the rest holds the engine's errors
# A law's turns keep to this rate, and are slower if reaching it takes more than this angle.
_TURN_RAD_S, _RUN_UP_RAD = math.radians(2.0), math.radians(4.0)


@lru_cache(maxsize=8)
def _acceleration_rad_s2(vehicle: Vehicle) -> float:
    """About the weaker of pitch and yaw, with half the propellant and half the thrust."""
    thrust_n = 0.5 * vehicle.propulsion.thrust_n if vehicle.propulsion else 0.0
    authority = control_authority(vehicle, vehicle.mass_kg - 0.5 * vehicle.propellant_kg, thrust_n)
    return max(_USABLE_SHARE * float(authority.acceleration_rad_s2[1:].min()), 1e-6)


def turn_rate_rad_s(vehicle: Vehicle) -> float:
    return min(_TURN_RAD_S, math.sqrt(2.0 * _acceleration_rad_s2(vehicle) * _RUN_UP_RAD))


def attitude_limits(vehicle: Vehicle, control: Control) -> tuple[float, float, float]:
    """The fastest turn, the angular acceleration, and the deceleration that ends a turn.

    They are the attitude law's own where it has keys for them.
    """
    law, acceleration = control.attitude.params, _acceleration_rad_s2(vehicle)
    rate = math.radians(getattr(law, "max_rate_deg_s", None) or 0.0)
    braking = math.radians(getattr(law, "braking_deg_s2", None) or 0.0)
    return rate or 1.5 * turn_rate_rad_s(vehicle), acceleration, braking or 0.15 * acceleration


@kernel
def pulse_below_least(state: Record, demand: Record) -> None:
    """Give a thrust under the law's `least_n` on average, keeping count in its `owed_n_s`."""
    if 0.0 < demand.thrust_n < state.least_n:
        state.owed_n_s += demand.thrust_n * state.cycle_s
        demand.thrust_n = state.least_n if state.owed_n_s > 0.0 else 0.0
        state.owed_n_s -= demand.thrust_n * state.cycle_s
