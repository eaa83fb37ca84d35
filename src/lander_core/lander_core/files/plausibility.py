"""Values that are valid, but so far from any planet or vehicle that their unit is likely wrong.

Each bound leaves room for every real case that we know, and lies well short of a factor of 1,000.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from lander_core.planet import Planet
from lander_core.propulsion import Engine
from lander_core.scenario import Scenario
from lander_core.vehicle import Vehicle

Doubt: TypeAlias = tuple[str, str]  # a dotted key, and what is odd about its value

_GRAVITATIONAL_CONSTANT = 6.6743e-11
_PLANET_DENSITY_KG_M3 = (20.0, 1e5)  # a comet has 400, and Earth 5,500
_VEHICLE_DENSITY_KG_M3 = 300.0  # gives the rough size that goes with a mass
_BEST_CHEMICAL_ISP_S = 600.0  # beyond it engines are electric, and rightly feeble


def scenario_doubts(scenario: Scenario) -> Iterator[Doubt]:
    """Of all but the start, which may still have to be planned."""
    yield from _planet(scenario.planet)
    yield from vehicle_doubts(scenario.vehicle)
    for section in ("environment", "maps"):
        air = getattr(scenario, section).atmosphere
        if air and 0.0 < (height := getattr(air.params, "scale_height_m", 0.0)) < 100.0:
            yield f"{section}.atmosphere.scale_height_m", _ask(f"it is only {height:g} m", "km")


def vehicle_doubts(vehicle: Vehicle) -> Iterator[Doubt]:
    doubts = list(_masses(vehicle)) or [*_lengths(vehicle), *_propulsion(vehicle)]
    yield from ((f"vehicle.{key}", text) for key, text in doubts)


def _ask(finding: str, unit: str) -> str:
    return f"{finding}. Is it in {unit}? The key takes the unit in its name."


def _planet(planet: Planet) -> Iterator[Doubt]:
    gm, radius = planet.gm_m3_s2, planet.radius_m
    orbit_rate = math.sqrt(gm / radius) / radius
    density = 3.0 * orbit_rate * orbit_rate / (4.0 * math.pi * _GRAVITATIONAL_CONSTANT)
    finding = f"the planet would have a mean density of {density:.2g} kg/m³"
    if density < _PLANET_DENSITY_KG_M3[0]:
        yield "planet.gm_m3_s2", _ask(finding, "km³/s²")
    elif density > _PLANET_DENSITY_KG_M3[1]:
        yield "planet.radius_m", _ask(finding, "km")
    elif abs(planet.rotation_rad_s) > orbit_rate:
        yield "planet.rotation_rad_s", _ask("the equator would outrun an orbit", "degrees a second")


def start_doubts(scenario: Scenario) -> Iterator[Doubt]:
    start, planet = scenario.start, scenario.planet
    if start.on_legs or any(_planet(planet)):  # a wrong planet makes a sound start look wrong
        return
    if start.position_m is not None:
        if (distance := math.hypot(*start.position_m)) < 0.5 * planet.radius_m:
            yield "start.position_m", _ask(f"it is {distance:,g} m from the planet's centre", "km")
        return
    altitude, speed = max(start.altitude_m - scenario.site.elevation_m, 0.0), start.speed_m_s
    share = speed / math.sqrt(planet.gm_m3_s2 / (planet.radius_m + altitude))  # of circular speed
    if share > 100.0:
        finding = f"the start is {share:,.0f} times as fast as an orbit"
        yield "planet.gm_m3_s2", _ask(finding, "km³/s², and radius_m in km")
    elif share > 0.7 and altitude < 5e-4 * planet.radius_m:
        yield "start.altitude_m", _ask(f"the start is at orbital speed, {altitude:g} m up", "km")
    elif 0.7 < 1e3 * share < 1.5 and altitude > 5e-3 * planet.radius_m:
        yield "start.speed_m_s", _ask(f"{speed:g} m/s is a thousandth of orbital speed", "km/s")


def _masses(vehicle: Vehicle) -> Iterator[Doubt]:
    dry, propellant = vehicle.dry_mass_kg, vehicle.propellant_kg
    described = max(point.mass_kg for point in vehicle.mass_properties)
    if not 0.01 < dry / described < 100.0:
        finding = f"it is {dry:g} kg, but mass_properties describes {described:g} kg"
        yield "dry_mass_kg", _ask(finding, "tonnes" if dry < described else "grams")
    elif propellant > 100.0 * dry or (vehicle.engine and 0.0 < propellant < 0.003 * dry):
        finding = f"it is {propellant:g} kg for a dry mass of {dry:g} kg"
        yield "propellant_kg", _ask(finding, "tonnes" if propellant < dry else "grams")


def _lengths(vehicle: Vehicle) -> Iterator[Doubt]:
    size = (vehicle.mass_kg / _VEHICLE_DENSITY_KG_M3) ** (1 / 3)
    layout = vehicle.thrusters.layout
    furthest = sorted(range(len(layout)), key=lambda n: -math.hypot(*layout[n].position_m))[:1]
    places = {f"thrusters.layout.{n}.position_m": layout[n].position_m for n in furthest}
    places |= {f"{key}.position_m": engine.position_m for key, engine in _engines(vehicle).items()}
    for n, point in enumerate(vehicle.mass_properties):
        places[f"mass_properties.{n}.centre_of_mass_m"] = point.centre_of_mass_m
        gyration = math.sqrt(sum(point.inertia_kg_m2) / (2.0 * point.mass_kg))
        if not 0.04 < gyration / size < 6.0:
            finding = f"it gives {point.mass_kg:g} kg a radius of gyration of {gyration:.2g} m"
            unit = "t m²" if gyration < size else "g m², kg cm² or kg mm²"
            yield f"mass_properties.{n}.inertia_kg_m2", _ask(finding, unit)
    for key, place in places.items():
        if (distance := math.hypot(*place)) > 12.0 * size:
            finding = f"it lies {distance:,.0f} m out on a vehicle of {vehicle.mass_kg:,g} kg"
            unit = "millimetres (mm)" if distance > 150.0 * size else "mm, cm or inches"
            yield key, _ask(finding, unit)


def _propulsion(vehicle: Vehicle) -> Iterator[Doubt]:
    thrusters, mass = vehicle.thrusters, vehicle.mass_kg
    if thrusters.layout:
        strongest = thrusters.layout[int(np.argmax(thrusters.thrusts()))]
        thrust, isp = strongest.thrust_n or thrusters.thrust_n, strongest.isp_s or thrusters.isp_s
        yield from _rocket("thrusters", thrust, isp, mass, (1e-4, 10.0))
    for key, engine in _engines(vehicle).items():
        yield from _engine(key, engine, mass)


def _engines(vehicle: Vehicle) -> dict[str, Engine]:
    listed = bool(vehicle.engines)
    return {f"engines.{n}" if listed else "engine": e for n, e in enumerate(vehicle.main_engines)}


def _engine(key: str, engine: Engine, mass: float) -> Iterator[Doubt]:
    yield from _rocket(key, engine.thrust_n, engine.isp_s, mass, (0.02, 400.0))
    if engine.lag_s >= 10.0:
        yield f"{key}.lag_s", _ask(f"the engine would lag by {engine.lag_s:g} s", "milliseconds")


def _rocket(
    key: str, thrust: float, isp: float, mass: float, usual_m_s2: tuple[float, float]
) -> Iterator[Doubt]:
    finding = f"{thrust:g} N gives the vehicle {thrust / mass:.2g} m/s²"
    if thrust / mass < usual_m_s2[0] and isp < _BEST_CHEMICAL_ISP_S:
        yield f"{key}.thrust_n", _ask(finding, "kN")
    elif thrust / mass > usual_m_s2[1]:
        yield f"{key}.thrust_n", _ask(finding, "mN")
    if isp < 10.0 or (isp > 2.0 * _BEST_CHEMICAL_ISP_S and thrust > 10.0):
        unit = "km/s" if isp < 10.0 else "m/s"
        finding = f"no rocket of {thrust:g} N has a specific impulse of {isp:g} s"
        yield f"{key}.isp_s", _ask(finding, f"{unit}, as an exhaust speed")
