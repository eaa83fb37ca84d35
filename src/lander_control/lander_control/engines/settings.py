"""The ways in which the engines may be run, when all are well and after failures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lander_core.maths.vector import Array
from lander_core.propulsion import LEAST_DUTY, Engine, Range, Setting, throttle_choices
from lander_core.vehicle import Vehicle
from lander_models.engines import across

THRUSTER_SHARE = 0.5  # of their torque, which may go to holding an unbalanced thrust
_LAST_ENGINE_SHARE = 0.85  # the same, when no other engine can take over
_GIMBAL_SHARE = 0.8  # of its travel, likewise


@dataclass
class Condition:
    """What control believes of one engine."""

    strength: float = 1.0  # what it gives over what it is told to; 0 if it is lost
    stuck_at: float = 0.0  # the throttle at which it runs whenever it is lit; 0 if it obeys
    stuck_tilt_rad: tuple[float, float] | None = None

    @property
    def lost(self) -> bool:
        return self.strength == 0.0


@dataclass(frozen=True)
class Plan:
    settings: Sequence[Setting]  # of mean throttles
    pulse_throttles: Sequence[float]  # at which each engine is pulsed; 0 if it burns steadily


def healthy_plan(vehicle: Vehicle) -> Plan:
    assert vehicle.propulsion
    return Plan(vehicle.propulsion.settings, [float(bool(e.pulsed)) for e in vehicle.main_engines])


def degraded_plan(
    vehicle: Vehicle, conditions: Sequence[Condition], centre: Array, thruster_torques: Array
) -> Plan:
    """Every way to run what is left without a torque that cannot be held.

    `thruster_torques` are the greatest about +X, +Y, +Z and about -X, -Y, -Z. If no steady burn
    can be held, the engines are pulsed. If none is left, all are commanded, in the hope of one.
    """
    engines, left = vehicle.main_engines, sum(not each.lost for each in conditions)
    holding = thruster_torques * (_LAST_ENGINE_SHARE if left == 1 else THRUSTER_SHARE)
    for pulsing in (False, True):
        throttles = [
            (each.stuck_at or engine.min_throttle)
            if engine.pulsed or pulsing or (each.stuck_at and left == 1)
            else 0.0
            for engine, each in zip(engines, conditions, strict=True)
        ]
        ranges = map(_ranges, engines, conditions, throttles)
        settings = [
            Setting(tuple(low.tolist()), tuple(high.tolist()), held)
            for low, high in zip(*throttle_choices(ranges), strict=True)
            if (held := _held_range(engines, conditions, (low, high), centre, holding))
        ]
        if settings:
            return Plan(settings, throttles)
    return healthy_plan(vehicle)


def _ranges(engine: Engine, condition: Condition, pulse_throttle: float) -> list[Range]:
    if condition.lost:
        return []
    if pulse_throttle:
        return [(LEAST_DUTY * pulse_throttle, pulse_throttle)]
    return [(condition.stuck_at,) * 2] if condition.stuck_at else engine.throttle_ranges()


def _held_range(
    engines: Sequence[Engine],
    conditions: Sequence[Condition],
    limits: tuple[Array, Array],
    centre: Array,
    holding: Array,
) -> Range | None:
    """The least and greatest thrust with the throttles within limits and the torque held.

    The unknowns are each engine's throttle, and that times the tangent of each gimbal angle.
    """
    from scipy.optimize import linprog  # slow to import, and needed only after a failure

    torques, travel, thrusts, bounds = [], [], [], []
    for engine, condition, low, high in zip(engines, conditions, *limits, strict=True):
        sideways, stuck = across(engine.direction), condition.stuck_tilt_rad
        forces = np.vstack([engine.direction + np.tan(stuck or (0, 0)) @ sideways, sideways])
        arm = engine.position_m - centre
        torques.append(condition.strength * engine.thrust_n * np.cross(arm, forces)[:, 1:])
        tilt = math.radians(engine.gimbal.max_deg) if engine.gimbal and not stuck else 0.0
        most = _GIMBAL_SHARE * math.tan(tilt)
        travel.append([(-most, 1, 0), (-most, -1, 0), (-most, 0, 1), (-most, 0, -1)])
        thrusts += [engine.thrust_n * engine.direction[0], 0.0, 0.0]
        bounds += [(low, high), (None, None), (None, None)]
    torque = np.vstack(torques).T
    gimbals = np.vstack(
        [np.kron(unit, rows) for unit, rows in zip(np.eye(len(travel)), travel, strict=True)]
    )
    opposing = holding.reshape(2, 3)[::-1, 1:].ravel()
    rows = np.vstack([torque, -torque, gimbals])
    sides = np.concatenate([opposing, np.zeros(len(gimbals))])
    least, most = (
        linprog(np.multiply(sign, thrusts), rows, sides, bounds=bounds) for sign in (1, -1)
    )
    return (float(least.fun), float(-most.fun)) if least.success and most.success else None
