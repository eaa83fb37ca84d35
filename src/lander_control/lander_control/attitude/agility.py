"""What the attitude laws need to know of a vehicle to choose their own gains."""

from typing import NamedTuple

import numpy as np

from lander_core.vehicle import Vehicle
from lander_models.authority import control_authority, pulse_rate_change


class Agility(NamedTuple):
    acceleration_deg_s2: float  # from the thrusters, about the weakest axis of the full vehicle
    roll_pulse_deg_s: float  # from one shortest pulse, on the empty vehicle
    pulse_deg_s: float  # the same in pitch or yaw, whichever is more
    delay_s: float  # a cycle, and a quarter of what prediction has to make up for


def agility_of(vehicle: Vehicle) -> Agility | None:
    """None if its thrusters cannot turn it about any axis."""
    if not vehicle.thrusters.layout:
        return None
    accelerations = control_authority(vehicle, vehicle.mass_kg).acceleration_rad_s2
    if not accelerations.any():
        return None
    roll, pitch, yaw = np.degrees(pulse_rate_change(vehicle, vehicle.dry_mass_kg)).tolist()
    predicted = vehicle.measurement_delay_cycles + vehicle.command_delay_cycles
    return Agility(
        float(np.degrees(accelerations[accelerations > 0.0].min())),
        roll,
        max(pitch, yaw),
        vehicle.cycle_s * (1.0 + 0.25 * predicted),
    )


def rounded(values: dict[str, float]) -> dict[str, float]:
    """To three figures, as they are to be shown."""
    return {name: float(f"{value:.3g}") for name, value in values.items()}
