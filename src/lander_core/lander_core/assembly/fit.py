"""Whether tanks and legs can be those of their vehicle. Each refusal names the key at fault."""

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np

from lander_core.maths.vector import Array
from lander_core.params import key_error
from lander_core.structure import Legs

if TYPE_CHECKING:
    from lander_core.vehicle import Vehicle

_MERCURY_KG_M3 = 13_600.0
_ROUNDING = 1.002  # lets three shares be written as 0.334
_FASTEST_BOUNCE_HZ = 200.0


def check_tanks(vehicle: "Vehicle") -> None:
    tanks, held = vehicle.tanks, 0.0
    for n, tank in enumerate(tanks):
        if (held := held + tank.share) > _ROUNDING:
            problem = f"expected shares that add up to at most 1, but they reach {held:g}"
            raise key_error(problem, "tanks", n, "share")
        liquid_kg = tank.share * vehicle.propellant_kg
        capacity_kg = tank.capacity_kg(vehicle.full_load_kg)
        if liquid_kg > _ROUNDING * capacity_kg or capacity_kg > _MERCURY_KG_M3 * tank.volume_m3:
            raise key_error(
                f"a sphere of {tank.volume_m3:.3g} m³ cannot hold "
                f"{max(liquid_kg, capacity_kg):,.0f} kg of this liquid",
                *("tanks", n, "radius_m"),
            )
    for (m, one), (n, other) in itertools.combinations(enumerate(tanks), 2):
        if _ROUNDING * math.dist(one.position_m, other.position_m) < one.radius_m + other.radius_m:
            raise key_error(f"it overlaps tanks.{m}", "tanks", n, "position_m")
    _check_inertia_left(vehicle)


def _check_inertia_left(vehicle: "Vehicle") -> None:
    """`mass_properties` includes the liquid, so something must be left without what swings."""
    loads = np.linspace(0.0, vehicle.propellant_kg, 21)
    pendulums = [tank.pendulum(loads, vehicle.full_load_kg) for tank in vehicle.tanks]
    for index, load in enumerate(loads):
        mass = vehicle.mass_kg - vehicle.propellant_kg + load
        inertia, centre = vehicle.properties_at(mass)
        moment = np.zeros(3)
        for n, (tank, (bobs, lengths)) in enumerate(zip(vehicle.tanks, pendulums, strict=True)):
            arm = np.subtract(tank.position_m, centre) - [lengths[index], 0.0, 0.0]
            mass, moment = mass - bobs[index], moment - bobs[index] * arm
            inertia = inertia - bobs[index] * _point_inertia(arm)
            if np.linalg.eigvalsh(inertia - _point_inertia(moment) / mass)[0] <= 0.0:
                raise key_error(
                    f"with {load:,.0f} kg of propellant, the liquid of a tank this large and this "
                    "far out has more inertia than mass_properties gives the whole vehicle",
                    *("tanks", n, "position_m"),
                )


def _point_inertia(arm: Array) -> Array:
    return np.asarray(arm @ arm * np.eye(3) - np.outer(arm, arm))


def check_legs(vehicle: "Vehicle", legs: Legs) -> None:
    masses = (vehicle.dry_mass_kg, vehicle.mass_kg)
    centres = np.array([vehicle.properties_at(mass)[1] for mass in masses])
    parts = {"the centre of mass": centres[:, 0].min()}
    parts |= {name: place[0] for name, place in vehicle.hull_points().items()}
    name = min(parts, key=parts.__getitem__)
    if legs.foot_x_m >= parts[name]:
        problem = f"expected pads below {name}, at X = {parts[name]:g} m, got {legs.foot_x_m:g}"
        raise key_error(problem, "legs", "foot_x_m")
    if legs.stroke_m >= (height := centres[:, 0].min() - legs.foot_x_m):
        problem = f"expected less than the {height:g} m from the pads up to the centre of mass"
        raise key_error(problem, "legs", "stroke_m")
    pads = legs.pads()[:, 1:]
    middles = 0.5 * (pads + np.roll(pads, 1, axis=0))
    if (centres[:, 1:] @ middles.T >= middles[0] @ middles[0]).any():
        raise key_error("expected pads that surround the centre of mass", "legs", "radius_m")
    bounce_hz = math.sqrt(legs.count * legs.stiffness(masses[0]) / masses[0]) / math.tau
    if bounce_hz > _FASTEST_BOUNCE_HZ:
        problem = f"the vehicle would bounce at {bounce_hz:,.0f} Hz"
        limit = f"expected at most {_FASTEST_BOUNCE_HZ:g}"
        raise key_error(f"{problem}; {limit}", "legs", "stiffness_n_m")
