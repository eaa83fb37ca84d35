"""How hard a thruster layout can push and turn, whole and after failures."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lander_control.allocation.on_pulse import Mask
from lander_control.allocation.simplex import (
    OPTIMAL,
    add_column,
    begin,
    bound_row,
    programme,
    solve,
)
from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle
from lander_models.authority import SIGNED_AXES, reach, wrenches

AXES = ("+X", "+Y", "+Z", "-X", "-Y", "-Z")
_NOTHING = 1e-6  # share of one thruster that counts as no authority at all


@dataclass(frozen=True)
class Authority:
    """The weakest of the six signed forces and of the six signed torques.

    Each is the most that the thrusters give with the other five components held at zero.
    """

    force_n: float
    force_axis: str  # such as "-Y"
    torque_n_m: float
    torque_axis: str

    @property
    def complete(self) -> bool:
        """Whether all 12 channels can be controlled."""
        return self.force_n > 0.0 and self.torque_n_m > 0.0


@dataclass(frozen=True)
class Report:
    all_thrusters: Authority
    manifolds: dict[int, Authority]  # with that manifold alone, by its number
    failures: dict[int, Authority]  # without that thruster, by its id


def report(vehicle: Vehicle) -> Report:
    """The weakest channels at the vehicle's starting mass."""
    effects = wrenches(vehicle, vehicle.mass_kg)
    ids = np.array(vehicle.thrusters.ids)
    manifolds = np.array([thruster.manifold for thruster in vehicle.thrusters.layout])

    def weakest(available: Mask) -> Authority:
        forces, torques = pure_forces(effects, available), _channels(effects, available, 3)
        force, torque = int(forces.argmin()), int(torques.argmin())
        return Authority(float(forces[force]), AXES[force], float(torques[torque]), AXES[torque])

    return Report(
        weakest(np.ones(len(ids), bool)),
        {number: weakest(manifolds == number) for number in sorted(set(manifolds.tolist()))},
        {number: weakest(ids != number) for number in ids.tolist()},
    )


def pure_forces(effects: Array, available: Mask) -> Array:
    """The greatest force along each of AXES, with no other force and no torque."""
    return _channels(effects, available, 0)


def free_torques(effects: Array, available: Mask) -> Array:
    """The greatest torque about each of AXES, whatever force comes with it."""
    return _reach_of(effects[available, 3:].tobytes()).copy()


@lru_cache(maxsize=16)
def _reach_of(torques: bytes) -> Array:
    """Every flight of a vehicle begins with the same."""
    return reach(np.frombuffer(torques).reshape(-1, 3), SIGNED_AXES)


def _channels(effects: Array, available: Mask, first: int) -> Array:
    lp, effects = programme(), np.ascontiguousarray(effects)
    values = np.array(
        [
            _greatest(lp, effects, available, first + i, sign)
            for sign in (1.0, -1.0)
            for i in range(3)
        ]
    )
    return np.where(values > _NOTHING * np.abs(effects).max(), values, 0.0)


@kernel
def _greatest(lp: Record, effects: Array, available: Mask, channel: int, sign: float) -> float:
    count, channels = effects.shape
    begin(lp, channels)
    for n in range(count):
        add_column(lp, -sign * effects[n, channel], 1.0 if available[n] else 0.0)
        for row in range(channels):
            lp.tableau[row, n] = 0.0 if row == channel else effects[n, row]
    for row in range(channels):
        bound_row(lp, row, 0.0, 0.0)
    total = 0.0
    if solve(lp) == OPTIMAL:
        for n in range(count):
            total += sign * effects[n, channel] * lp.x[n]
    return total
