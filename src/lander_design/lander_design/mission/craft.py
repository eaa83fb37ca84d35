"""What the nominal vehicle can do: push, and turn while it pushes."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from lander_core.propulsion import Propulsion
from lander_core.scenario import Planning
from lander_core.vehicle import Vehicle
from lander_models.authority import control_authority

# The published gains suit a vehicle with at least this much angular acceleration to spare.
_AGILE_RAD_S2 = math.radians(1.0)
_LIKELY_SHARE = 2.0 / 3.0  # of the allowances, which are three sigma and seldom all used
_MOST_TRIM = 0.1  # of the thrust; beyond it, thrusters hold the rest
_SLUGGISH_RAD_S2 = math.radians(0.01)  # keeps the plan of a hopeless vehicle finite


@dataclass(frozen=True)
class Handling:
    free_rad_s2: float  # about the weaker of pitch and yaw, with the engine off
    burning_rad_s2: float  # likewise at full thrust, after holding a likely offset
    offset_held_m: float
    offset_needed_m: float
    dead_axis: str  # about which there is no torque; empty if none

    @property
    def agility(self) -> float:
        """The share of the published bandwidths that attitude control can follow."""
        return min(1.0, math.sqrt(self.burning_rad_s2 / _AGILE_RAD_S2))


@dataclass(frozen=True)
class Craft:
    vehicle: Vehicle
    propulsion: Propulsion
    planning: Planning
    strength: float = 1.0  # times the data sheet's thrust, to find how much would do

    @property
    def thrust_n(self) -> float:
        return self.strength * self.propulsion.thrust_n

    @property
    def least_n(self) -> float:
        return self.propulsion.least_thrust_n

    @property
    def empty_kg(self) -> float:
        return self.vehicle.mass_kg - self.vehicle.propellant_kg

    @property
    def delay_s(self) -> float:
        """From a sample to the thrust that answers it."""
        vehicle = self.vehicle
        cycles = 1 + vehicle.measurement_delay_cycles + vehicle.command_delay_cycles
        pulse_s = self.propulsion.pulse_n_s / self.propulsion.thrust_n
        return cycles * vehicle.cycle_s + self.propulsion.lag_s + pulse_s

    @cached_property
    def thrust_allowance(self) -> float:
        """The share of full thrust that may be missing, by error or by trimming with throttles."""
        engines, lost = self.vehicle.main_engines, 0.0
        if len(engines) > 1 and not all(engine.gimbal for engine in engines):
            places = np.array([engine.position_m for engine in engines])[:, 1:]
            arm_m = float(np.abs(places - places.mean(axis=0)).mean(axis=0).max())
            offset_m = self.handling(self.vehicle.mass_kg).offset_needed_m
            lost = min(offset_m / (arm_m + offset_m), _MOST_TRIM) if arm_m else 0.0
        return math.hypot(self.planning.thrust_error, lost)

    def engine_key(self, name: str) -> str:
        return f"vehicle.engines.N.{name}" if self.vehicle.engines else f"vehicle.engine.{name}"

    def exhaust_speed(self, thrust_n: float) -> float:
        return self.propulsion.exhaust_speed_at(thrust_n)

    def comfortable(self, mass_kg: float, most: float = 0.88) -> tuple[float, float]:
        """The thrust accelerations that leave room for feedback on both sides."""
        middle = 0.5 * (self.least_n + self.thrust_n)
        low, high = min(1.12 * self.least_n, middle), max(most * self.thrust_n, middle)
        return low / mass_kg, high / mass_kg

    def handling(self, mass_kg: float) -> Handling:
        """Between the vehicle's first and last, which bound it."""
        (full, empty), vehicle = self._ends, self.vehicle
        share = (mass_kg - self.empty_kg) / (vehicle.propellant_kg or 1.0)
        share = min(max(share, 0.0), 1.0)

        def between(name: str) -> float:
            return float(share * getattr(full, name) + (1.0 - share) * getattr(empty, name))

        def inverse(name: str) -> float:
            return float(1.0 / (share / getattr(full, name) + (1.0 - share) / getattr(empty, name)))

        return Handling(
            inverse("free_rad_s2"),
            inverse("burning_rad_s2"),
            between("offset_held_m"),
            between("offset_needed_m"),
            full.dead_axis or empty.dead_axis,
        )

    @cached_property
    def _ends(self) -> tuple[Handling, Handling]:
        ends = (self.vehicle, self.planning)
        return _handling(*ends, self.vehicle.mass_kg), _handling(*ends, self.empty_kg)


@lru_cache(maxsize=8)
def _handling(vehicle: Vehicle, planning: Planning, mass_kg: float) -> Handling:
    assert vehicle.propulsion
    inertia, centre = vehicle.properties_at(mass_kg)
    free = control_authority(vehicle, mass_kg).acceleration_rad_s2
    burning = control_authority(vehicle, mass_kg, vehicle.propulsion.thrust_n)
    needed_m = math.hypot(
        planning.offset_share * math.sqrt(max(inertia[1, 1], inertia[2, 2]) / mass_kg),
        math.radians(planning.misalignment_deg) * (centre[0] - vehicle.propulsion.position_m[0]),
    )
    off, full = float(free[1:].min()), float(burning.acceleration_rad_s2[1:].min())
    # Engines that steer do so less at the low thrust of the last turn.
    spare = min(full, 0.5 * (off + full))
    spare *= 1.0 - _LIKELY_SHARE * needed_m / max(burning.offset_m, needed_m, 1e-9)
    return Handling(
        max(off, _SLUGGISH_RAD_S2),
        max(spare, _SLUGGISH_RAD_S2),
        burning.offset_m,
        needed_m,
        "" if free.min() > 0.0 else "XYZ"[int(free.argmin())],
    )
