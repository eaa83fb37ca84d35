"""The ways in which the engines may be run, when all are well and after failures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lander_core.maths.vector import Array
from lander_core.propulsion import LEAST_DUTY, Engine, Range, Setting, throttle_choices
from lander_core.vehicle import Vehicle
from lander_models.authority import SWEEP_S
from lander_models.engines import across

THRUSTER_SHARE = 0.5  # of their torque, which may go to holding an unbalanced thrust
_LAST_ENGINE_SHARE = 0.85  # the same, when no other engine can take over
_GIMBAL_SHARE = 0.8  # of its travel, likewise
_LEAST_RISE = 1.1  # by this factor a stuck engine may raise the least thrust, and burn steadily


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

    `thruster_torques` are the greatest about +X, +Y, +Z and about -X, -Y, -Z. A stuck engine is
    pulsed if the thrust could not otherwise come down, and all are if no steady burn can be held.
    If none is left, all are commanded, in the hope of one.
    """
    assert vehicle.propulsion
    engines, left = vehicle.main_engines, sum(not each.lost for each in conditions)
    holding = thruster_torques * (_LAST_ENGINE_SHARE if left == 1 else THRUSTER_SHARE)

    def plan(pulse_stuck: bool, pulse_all: bool) -> Plan:
        throttles = [
            (each.stuck_at or engine.min_throttle)
            if engine.pulsed or pulse_all or (each.stuck_at and pulse_stuck)
            else 0.0
            for engine, each in zip(engines, conditions, strict=True)
        ]
        ranges = list(map(_ranges, engines, conditions, throttles))
        return Plan(_held_settings(vehicle, conditions, ranges, centre, holding), throttles)

    found = plan(pulse_stuck=left == 1, pulse_all=False)
    least_n = min((setting.range_n[0] for setting in found.settings), default=math.inf)
    if (
        any(each.stuck_at for each in conditions)
        and least_n > _LEAST_RISE * vehicle.propulsion.least_thrust_n
    ):
        found = plan(pulse_stuck=True, pulse_all=False)
    if not found.settings:
        found = plan(pulse_stuck=True, pulse_all=True)
    return found if found.settings else healthy_plan(vehicle)


def _held_settings(
    vehicle: Vehicle,
    conditions: Sequence[Condition],
    ranges: Sequence[Sequence[Range]],
    centre: Array,
    holding: Array,
) -> list[Setting]:
    """A lopsided set of engines tilts the vehicle, so it serves only for more thrust than the rest.

    If there are others to change from, its gimbals must reach their trim in one sweep.
    """
    assert vehicle.propulsion
    choices = list(zip(*throttle_choices(ranges), strict=True))
    lows, highs = np.swapaxes([(each.low, each.high) for each in vehicle.propulsion.settings], 0, 1)

    def is_lopsided(low: Array, high: Array) -> bool:
        """Whether its throttles overlap those of no setting of the healthy vehicle."""
        return not ((low <= highs) & (high >= lows)).all(axis=1).any()

    def held(lopsided: bool, sweep_s: float, above_n: float) -> list[Setting]:
        return [
            Setting(tuple(low.tolist()), tuple(high.tolist()), (max(found[0], above_n), found[1]))
            for low, high in choices
            if is_lopsided(low, high) == lopsided
            and (found := _held_range(vehicle, conditions, (low, high), centre, holding, sweep_s))
            and found[1] > above_n
        ]

    settings = held(lopsided=False, sweep_s=math.inf, above_n=0.0)
    most_n = max((each.range_n[1] for each in settings), default=0.0)
    return settings + held(lopsided=True, sweep_s=SWEEP_S if settings else math.inf, above_n=most_n)


def _ranges(engine: Engine, condition: Condition, pulse_throttle: float) -> list[Range]:
    if condition.lost:
        return []
    if pulse_throttle:
        return [(LEAST_DUTY * pulse_throttle, pulse_throttle)]
    return [(condition.stuck_at,) * 2] if condition.stuck_at else engine.throttle_ranges()


def _held_range(
    vehicle: Vehicle,
    conditions: Sequence[Condition],
    limits: tuple[Array, Array],
    centre: Array,
    holding: Array,
    sweep_s: float,
) -> Range | None:
    """The least and greatest thrust with the throttles within limits and the torque held.

    The unknowns are each engine's throttle, and that times the tangent of each gimbal angle.
    """
    from scipy.optimize import linprog  # slow to import, and needed only after a failure

    torques, travel, thrusts, bounds = [], [], [], []
    for engine, condition, low, high in zip(vehicle.main_engines, conditions, *limits, strict=True):
        sideways, stuck = across(engine.direction), condition.stuck_tilt_rad
        forces = np.vstack([engine.direction + np.tan(stuck or (0, 0)) @ sideways, sideways])
        arm = engine.position_m - centre
        torques.append(condition.strength * engine.thrust_n * np.cross(arm, forces)[:, 1:])
        gimbal = None if stuck else engine.gimbal
        tilt_deg = min(gimbal.max_deg, gimbal.rate_deg_s * sweep_s) if gimbal else 0.0
        most = _GIMBAL_SHARE * math.tan(math.radians(tilt_deg))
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
