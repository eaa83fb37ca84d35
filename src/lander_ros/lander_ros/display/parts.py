"""The shape of a vehicle, made from its data. Everything is in body axes.

Places are the vehicle file's. It gives no sizes for the hull and the nozzles, so those are
inferred from the inertia and the thrust.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lander_core.maths.vector import Array
from lander_core.signals import Actuation
from lander_core.vehicle import Vehicle

Colour: TypeAlias = tuple[float, float, float, float]  # red, green, blue and opacity, from 0 to 1

TRUE: Colour = (0.2, 0.6, 1.0, 1.0)
ESTIMATED: Colour = (1.0, 0.55, 0.1, 1.0)
PLANNED: Colour = (0.85, 0.4, 1.0, 1.0)
SITE: Colour = (0.0, 0.75, 0.25, 1.0)
FLAME: Colour = (1.0, 0.8, 0.35, 0.8)
_HULL: Colour = (0.85, 0.68, 0.25, 1.0)
_METAL: Colour = (0.45, 0.45, 0.5, 1.0)
_TANK: Colour = (0.85, 0.87, 0.9, 1.0)
_THRUSTER: Colour = (0.8, 0.15, 0.1, 1.0)

_THRUST_PER_EXIT_AREA_PA = 30_000.0  # typical of engines that are made for a vacuum
_FLAME_LENGTH_RADII = 10.0
_X = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Part:
    """A solid on the X axis of a frame of its own, from `start_m` to `end_m` along that axis."""

    name: str
    shape: Literal["cylinder", "sphere"]
    position: Array  # of the frame
    direction: Array  # of its X axis; for a nozzle, that of the force on the vehicle
    start_m: float
    end_m: float
    radius_m: float
    colour: Colour

    @property
    def centre(self) -> Array:
        return self.position + 0.5 * (self.start_m + self.end_m) * self.direction

    def flame(self, share: float, gimbal_rad: tuple[float, float] = (0.0, 0.0)) -> "Flame":
        """Of a nozzle, at this share of its full thrust."""
        mouth = self.position + self.start_m * self.direction
        along = self.direction + np.array([0.0, *gimbal_rad])
        length_m = math.sqrt(share) * _FLAME_LENGTH_RADII * self.radius_m
        return Flame(mouth, mouth - length_m * along, 0.6 * self.radius_m)


class Flame(NamedTuple):
    mouth: Array
    tip: Array
    radius_m: float


@dataclass(frozen=True)
class Shape:
    structure: list[Part]
    engines: list[Part]
    thrusters: list[Part]  # in layout order
    full_thrust_n: float  # of all the engines

    @property
    def parts(self) -> list[Part]:
        return [*self.structure, *self.engines, *self.thrusters]

    @property
    def size_m(self) -> float:
        """The greatest distance of any part from the origin, roughly."""
        return max(float(np.linalg.norm(part.centre)) + part.radius_m for part in self.parts)

    def throttle(self, thrust_n: float) -> float:
        return thrust_n / self.full_thrust_n if self.engines else 0.0

    def engine_flames(self, actuation: Actuation, throttle: float) -> list[Flame]:
        """`throttle` is that of all the engines. It is shared among them as they were commanded."""
        orders = actuation.engines
        shares = [0.0 if order.lost else order.throttle for order in orders]
        if len(orders) != len(self.engines) or not sum(shares) > 0.0:
            return [engine.flame(throttle) for engine in self.engines if throttle > 0.01]
        scale = throttle * len(shares) / sum(shares)
        return [
            engine.flame(scale * share, order.gimbal_rad)
            for engine, order, share in zip(self.engines, orders, shares, strict=True)
            if scale * share > 0.01
        ]

    def thruster_flames(self, actuation: Actuation) -> list[Flame]:
        firing = zip(self.thrusters, actuation.on_times_ms.tolist(), strict=False)
        return [thruster.flame(1.0) for thruster, on_time in firing if on_time > 0]


def vehicle_shape(vehicle: Vehicle) -> Shape:
    hull = _hull(vehicle)
    least_radius_m = 0.04 * hull.radius_m

    def nozzle(name: str, at: ArrayLike, along: ArrayLike, thrust_n: float, colour: Colour) -> Part:
        radius_m = max(math.sqrt(thrust_n / (math.pi * _THRUST_PER_EXIT_AREA_PA)), least_radius_m)
        position, direction = np.array(at, float), np.array(along, float)
        return Part(name, "cylinder", position, direction, -1.5 * radius_m, 0.0, radius_m, colour)

    engines = [
        nozzle(f"engine_{number}", engine.position_m, engine.direction, engine.thrust_n, _METAL)
        for number, engine in enumerate(vehicle.main_engines, 1)
    ]
    thrusters = [
        nozzle(f"thruster_{one.id}", one.position_m, one.direction, thrust_n, _THRUSTER)
        for one, thrust_n in zip(vehicle.thrusters.layout, vehicle.thrusters.thrusts(), strict=True)
    ]
    return Shape(
        [hull, *_tanks(vehicle), *_legs(vehicle, hull)],
        engines,
        thrusters,
        sum(e.thrust_n for e in vehicle.main_engines),
    )


def _hull(vehicle: Vehicle) -> Part:
    """The solid cylinder along X that has the dry vehicle's mass and inertia."""
    inertia, centre = vehicle.properties_at(vehicle.dry_mass_kg)
    xx, yy, zz = np.diag(inertia) / vehicle.dry_mass_kg
    radius_m = math.sqrt(2.0 * xx)
    half_m = 0.5 * math.sqrt(max(6.0 * (yy + zz - xx), 0.01 * radius_m**2))
    below_m = min(half_m, 0.7 * (centre[0] - vehicle.legs.foot_x_m)) if vehicle.legs else half_m
    colour = (*_HULL[:3], 0.35) if vehicle.tanks else _HULL  # so that they show through it
    return Part("hull", "cylinder", centre, _X, -below_m, half_m, radius_m, colour)


def _tanks(vehicle: Vehicle) -> Iterator[Part]:
    for number, tank in enumerate(vehicle.tanks, 1):
        radius_m, centre = tank.radius_m, np.array(tank.position_m)
        yield Part(f"tank_{number}", "sphere", centre, _X, -radius_m, radius_m, radius_m, _TANK)


def _legs(vehicle: Vehicle, hull: Part) -> Iterator[Part]:
    """Both frames of a leg are at its foot. The strut leads from there to the hull's side."""
    for number, foot in enumerate(vehicle.legs.pads() if vehicle.legs else (), 1):
        reach_m = math.hypot(*foot[1:])
        outwards = np.array([0.0, *foot[1:]]) / reach_m
        hip = hull.position + 0.3 * hull.start_m * _X + min(hull.radius_m, reach_m) * outwards
        length_m, radius_m = math.dist(hip, foot), 0.025 * reach_m
        along = (hip - foot) / length_m
        yield Part(f"leg_{number}", "cylinder", foot, along, 0.0, length_m, radius_m, _METAL)
        yield Part(f"pad_{number}", "cylinder", foot, _X, 0.0, radius_m, 4.0 * radius_m, _HULL)


def turn_x_onto(direction: ArrayLike) -> Array:
    """The quaternion of the shortest turn that takes the X axis along this unit vector."""
    x, y, z = np.asarray(direction, float)
    turn = np.array([1.0 + x, 0.0, -z, y] if x > -1.0 + 1e-12 else [0.0, 0.0, 1.0, 0.0])
    return np.asarray(turn / np.linalg.norm(turn))


def severity_colours(severity: Array) -> Array:
    """Rows of red, green, blue and opacity: green up to a severity of 1, and red above."""
    strength = np.clip(np.where(severity <= 1.0, 1.0 - severity, severity - 1.0), 0.0, 1.0)[:, None]
    safe = (1.0 - strength) * [0.55, 0.8, 0.45, 1.0] + strength * [0.1, 0.65, 0.25, 1.0]
    unsafe = (1.0 - strength) * [0.95, 0.6, 0.4, 1.0] + strength * [0.7, 0.1, 0.08, 1.0]
    return np.asarray(np.where(severity[:, None] <= 1.0, safe, unsafe))
