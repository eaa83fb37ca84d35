"""Gives a drawn lander some of what real ones have: legs, tanks, odd engines, another orbit."""

import copy
import math
from dataclasses import replace
from typing import Any

import numpy as np
from landers import GRAVITY, Lander

Vehicle = dict[str, Any]


def unusual(lander: Lander, seed: int) -> Lander:
    """Each change is made to about half of the landers."""
    random, vehicle = np.random.default_rng([seed, 16]), copy.deepcopy(lander.vehicle)
    size = (vehicle["mass_properties"][0]["mass_kg"] / 15_000.0) ** (1.0 / 3.0)
    changes = (_engines, _thrusters, _balance, _tanks, _legs, _timing)
    made = [change for change in changes if random.random() < 0.5]
    for change in made:
        change(vehicle, random, size)
    orbit = {"orbit_m": random.uniform(40e3, 200e3), "periapsis_m": random.uniform(10e3, 25e3)}
    return replace(
        lander,
        vehicle=vehicle,
        plan=orbit if random.random() < 0.5 else {},
        unusual=tuple(change.__name__[1:] for change in made),
    )


def _engines(vehicle: Vehicle, random: np.random.Generator, size: float) -> None:
    """The same thrust from a ring of up to six, which may be canted or have one in the middle."""
    before = vehicle.pop("engines", None) or [vehicle.pop("engine")]
    count = int(random.choice([1, 2, 3, 3, 5, 5, 6]))
    ring, cant = (4 if count == 5 else count * (count > 1)), random.choice([0.0, 0.15])
    each = before[0] | {"thrust_n": sum(engine["thrust_n"] for engine in before) / count}
    if len(before) == 4:  # which reached their least thrust by shutting a pair
        each["min_throttle"] /= 2.0
    if "pulsed" not in each and random.random() < 0.5:
        each["isp_at_min_throttle_s"] = 0.96 * each["isp_s"]
    if "gimbal" in each and random.random() < 0.3:
        each["gimbal"] = each["gimbal"] | {"rate_deg_s": random.uniform(0.2, 1.0)}
    x, engines = each["position_m"][0], []
    for n in range(count):
        angle = math.tau * n / max(ring, 1)
        y, z = (math.cos(angle), math.sin(angle)) if n < ring else (0.0, 0.0)
        place, axis = [x, 0.8 * size * y, 0.8 * size * z], np.array([1.0, -cant * y, -cant * z])
        axis /= np.linalg.norm(axis)
        engines.append(each | {"position_m": place, "direction": axis.tolist()})
    vehicle["engines"] = engines


def _thrusters(vehicle: Vehicle, random: np.random.Generator, size: float) -> None:
    """Canted, unequal, and above or below the centre of mass."""
    thrusters, x = vehicle["thrusters"], size * random.uniform(-0.8, 1.0)
    for thruster in thrusters["layout"]:
        axis = thruster["direction"] + 0.12 * random.standard_normal(3)
        thruster["direction"] = (axis / np.linalg.norm(axis)).tolist()
        thruster["thrust_n"] = thrusters["thrust_n"] * random.uniform(0.8, 1.5)
        thruster["position_m"][0] = x


def _balance(vehicle: Vehicle, random: np.random.Generator, size: float) -> None:
    """A known offset of the centre of mass, and products of inertia."""
    for point in vehicle["mass_properties"]:
        point["centre_of_mass_m"][1:] = (0.01 * size * random.standard_normal(2)).tolist()
        products = 0.03 * min(point["inertia_kg_m2"]) * random.standard_normal(3)
        point["products_kg_m2"] = products.tolist()


def _tanks(vehicle: Vehicle, random: np.random.Generator, size: float) -> None:
    count = int(random.choice([1, 2, 4]))
    radius = (vehicle["propellant_kg"] / count / 1_150.0 * 3.0 / (4.0 * math.pi)) ** (1.0 / 3.0)
    angles, out = math.tau * np.arange(count) / count, 1.05 * radius * math.sqrt(count // 2)
    vehicle["tanks"] = [
        {"position_m": [0, out * math.cos(a), out * math.sin(a)], "radius_m": radius}
        | {"share": 1.0 / count}
        for a in angles
    ]


def _legs(vehicle: Vehicle, random: np.random.Generator, size: float) -> None:
    """Their stroke takes 3.5 to 5.5 m/s."""
    count, stroke = int(random.choice([3, 4, 4, 6])), max(0.5 * size, 0.25)
    slowing = random.uniform(3.5, 5.5) ** 2 / (2.0 * stroke) + GRAVITY
    foot = -2.4 * size - stroke - 0.1
    vehicle["legs"] = {
        "count": count,
        "radius_m": -foot * random.uniform(1.2, 1.6),
        "foot_x_m": foot,
        "crush_n": 1.2 * vehicle["dry_mass_kg"] * slowing / count,
        "stroke_m": stroke,
    }


def _timing(vehicle: Vehicle, random: np.random.Generator, size: float) -> None:
    vehicle["cycle_s"] = float(random.choice([0.1, 0.2, 0.25]))
    vehicle["command_delay_cycles"] = int(random.integers(2))
