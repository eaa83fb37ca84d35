"""How hard a vehicle's control can turn it, and how much of its engines' torque it can hold.

The torques that a set of actuators can give fill a zonotope, the sum of one segment for each.
"""

import math
from dataclasses import dataclass

import numpy as np

from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle
from lander_models.engines import across

SIGNED_AXES = np.vstack([np.eye(3), -np.eye(3)])
SWEEP_S = 1.0  # a gimbal steers with as much tilt as it can reach in this time

_NOTHING = 1e-6  # share of one actuator that counts as no authority at all
_STEERING_SHARE = 0.5  # of the engines' torque; the rest is kept for trim
_THROTTLE_SPREAD = 0.2  # share of an engine's thrust that may be given up for torque
_WORTHWHILE = 0.25  # of the thrusters' torque; engines that steer with less only trim
_TURNS = np.linspace(0.0, math.tau, 24, endpoint=False)
_SIDEWAYS = np.column_stack([0.0 * _TURNS, np.cos(_TURNS), np.sin(_TURNS)])


@dataclass(frozen=True)
class Authority:
    """With every actuator healthy, and nothing kept in reserve."""

    acceleration_rad_s2: Array  # about X, Y and Z, in the weaker sense
    offset_m: float  # a further offset of the centre of mass from the thrust, in any direction


def control_authority(vehicle: Vehicle, mass_kg: float, thrust_n: float = 0.0) -> Authority:
    """While the engines give `thrust_n`. The offset is negative if it cannot hold even none."""
    inertia, centre = vehicle.properties_at(mass_kg)
    jets, inverse = wrenches(vehicle, mass_kg)[:, 3:], np.linalg.inv(inertia)
    if not (thrust_n > 0.0 and vehicle.engine):
        return Authority(_weaker(reach(jets @ inverse, SIGNED_AXES)), math.inf)
    share = thrust_n / vehicle.engine.thrust_n
    own = share * sum(_engine_torques(vehicle, centre), np.zeros(3))
    trim = share * _engine_segments(vehicle, centre, math.inf)
    offset = reach(np.vstack([jets, trim]), _SIDEWAYS, own).min() / thrust_n
    # The engines trim what they can of their own torque, and the thrusters hold the rest.
    left = own * max(1.0 - reach(trim, -own[None])[0], 0.0) if own.any() else own
    steering = np.diag(thrust_n * steering_arms(vehicle, mass_kg))
    turning = np.vstack([jets, steering, -steering]) @ inverse
    return Authority(_weaker(reach(turning, SIGNED_AXES, left @ inverse)).clip(0.0), float(offset))


def steering_arms(vehicle: Vehicle, mass_kg: float) -> Array:
    """The torque about X, Y and Z with which the engines steer, for each newton of thrust."""
    segments = _engine_segments(vehicle, vehicle.properties_at(mass_kg)[1], SWEEP_S)
    if not (len(segments) and vehicle.engine) or any(e.pulsed for e in vehicle.main_engines):
        return np.zeros(3)
    torques = _weaker(reach(segments, SIGNED_AXES))
    jets = _weaker(reach(wrenches(vehicle, mass_kg)[:, 3:], SIGNED_AXES))
    return np.where(torques > _WORTHWHILE * jets, torques, 0.0) / vehicle.engine.thrust_n


def pulse_rate_change(vehicle: Vehicle, mass_kg: float) -> Array:
    """The most that one thruster's shortest pulse changes the rate about X, Y and Z, in rad/s."""
    valves = vehicle.thrusters
    angular = wrenches(vehicle, mass_kg)[:, 3:] @ np.linalg.inv(vehicle.properties_at(mass_kg)[0])
    change: Array = np.abs(angular).max(axis=0) * valves.min_on_s
    return change


def wrenches(vehicle: Vehicle, mass_kg: float) -> Array:
    """Each thruster's force and torque, as (n, 6)."""
    places, forces = vehicle.thrusters.positions(), vehicle.thrusters.forces()
    arms = places - vehicle.properties_at(mass_kg)[1]
    return np.hstack([forces, np.cross(arms, forces)])


def reach(segments: Array, directions: Array, offset: Array | None = None) -> Array:
    """For each direction d, the greatest t at which t d = offset + Σ x segment, with 0 ≤ x ≤ 1."""
    size = np.abs(segments).max(initial=0.0) or 1.0
    # Each face is parallel to two segments. The axes stand in where there are too few.
    edges = np.vstack([segments / size, np.eye(3)])
    first, second = np.triu_indices(len(edges), 1)
    normals = np.cross(edges[first], edges[second])
    lengths = np.linalg.norm(normals, axis=1)
    normals = normals[lengths > _NOTHING] / lengths[lengths > _NOTHING, None]
    normals = np.vstack([normals, -normals])
    heights = (normals @ segments.T).clip(0.0).sum(axis=1)
    heights += 0.0 if offset is None else normals @ offset
    slopes = directions @ normals.T
    facing = slopes > _NOTHING * np.linalg.norm(directions, axis=1, keepdims=True)
    limits = np.divide(heights, slopes, out=np.full(slopes.shape, math.inf), where=facing)
    found: Array = limits.min(axis=1)
    return np.where(np.abs(found) * np.linalg.norm(directions, axis=1) > _NOTHING * size, found, 0)


def _weaker(signed: Array) -> Array:
    return np.minimum(signed[:3], signed[3:])


def _engine_torques(vehicle: Vehicle, centre: Array) -> list[Array]:
    return [e.thrust_n * np.cross(e.position_m - centre, e.direction) for e in vehicle.main_engines]


def _engine_segments(vehicle: Vehicle, centre: Array, sweep_s: float) -> Array:
    """The pitch and yaw that gimbals and unequal throttles can add to full thrust."""
    engines, torques = vehicle.main_engines, _engine_torques(vehicle, centre)
    if not engines:
        return np.zeros((0, 3))
    mean_arm = sum(torques, np.zeros(3)) / sum(engine.thrust_n for engine in engines)
    share = 1.0 if sweep_s == math.inf else _STEERING_SHARE
    segments = []
    for engine, torque in zip(engines, torques, strict=True):
        if gimbal := engine.gimbal:
            tilt = math.radians(min(share * gimbal.max_deg, gimbal.rate_deg_s * sweep_s))
            side = engine.thrust_n * math.sin(tilt) * across(engine.direction)
            segments += [*np.cross(engine.position_m - centre, np.vstack([side, -side]))]
        spread = min(1.0 - engine.throttle_ranges()[-1][0], _THROTTLE_SPREAD)
        if len(engines) > 1 and spread > 0.0:
            segments.append(-share * spread * (torque - engine.thrust_n * mean_arm))
    return np.reshape(segments, (-1, 3)) * (0.0, 1.0, 1.0)
