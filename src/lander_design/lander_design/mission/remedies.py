"""What a vehicle lacks, and how much more of it would do."""

import math
from dataclasses import replace

from lander_core.assembly.auto import Key
from lander_design.mission.craft import Craft
from lander_design.mission.flight import STYLES, Flight
from lander_design.mission.result import Shortfall
from lander_design.mission.walk import fly, how_far_short, margins_of

_WEAK = 0.75  # thrust over the first weight


def lack_of_torque(flight: Flight) -> list[Shortfall]:
    margins, axis = margins_of(flight), flight.craft.handling(flight.mass_kg).dead_axis
    held_m, needed_m = margins.offset_held_m, margins.offset_needed_m
    if axis:
        text = (
            f"The thrusters give no torque about {axis} in one direction or both. Add thrusters "
            "to vehicle.thrusters.layout that do."
        )
    elif held_m < needed_m:
        thrust_n = flight.craft.thrust_n
        text = (
            f"Too little torque: at full thrust, control has {held_m * thrust_n:,.1f} N m to spare "
            f"and needs {needed_m * thrust_n:,.1f} N m, to hold a centre of mass "
            f"{1e3 * needed_m:,.1f} mm off the thrust's line. Raise vehicle.thrusters.thrust_n"
            f"{_stronger_thrusters(flight)}, or give {flight.craft.engine_key('gimbal')}."
        )
    else:
        return []
    return [Shortfall("torque", text)]


def _stronger_thrusters(flight: Flight) -> str:
    vehicle, thrusters = flight.craft.vehicle, flight.craft.vehicle.thrusters
    for factor in (1.15**n for n in range(1, 60) if not any(t.thrust_n for t in thrusters.layout)):
        thrust_n = float(f"{factor * thrusters.thrust_n:.2g}")
        stronger = thrusters.model_copy(update={"thrust_n": thrust_n})
        craft = replace(flight.craft, vehicle=vehicle.model_copy(update={"thrusters": stronger}))
        margins = margins_of(replace(flight, craft=craft))
        if margins.offset_held_m >= margins.offset_needed_m:
            return f" to {thrust_n:,g}"
    return ""


def with_remedy(flight: Flight, shortfall: Shortfall) -> Shortfall:
    """Say how much propellant or thrust would do, by planning again with more."""
    if shortfall.of not in ("propellant", "thrust"):
        return shortfall
    craft, ratio = flight.craft, margins_of(flight).first_thrust_to_weight
    key = craft.engine_key("thrust_n")
    # A weak engine spends its propellant on holding the vehicle up.
    if shortfall.of == "propellant" and ratio > _WEAK:
        text = f"Too little propellant. {shortfall.text}"
        if load_kg := _enough_propellant_kg(flight):
            return replace(shortfall, text=f"{text} Raise vehicle.propellant_kg to {load_kg:,}.")
        advice = (
            f"Raise vehicle.propellant_kg, and {key} to carry it, or lower vehicle.dry_mass_kg."
        )
        return replace(shortfall, text=f"{text} {advice}")
    text = f"Too little thrust: {craft.thrust_n:,.0f} N is {ratio:.2f} times the first weight."
    if thrust_n := _enough_thrust_n(flight, ratio):
        advice = f"Raise {key} to {thrust_n:,} N{' in all' if craft.vehicle.engines else ''}."
    else:
        advice = f"Raise {key}, or start higher."
    return Shortfall("thrust", f"{text} {shortfall.text} {advice}")


def _lacks(flight: Flight, trial: Craft) -> set[str]:
    """With the keys that depend on the vehicle planned again for this one."""
    keys = frozenset(_plannable(flight))
    flights = (fly(flight.scenario, keys, trial, style, flight.radius_m) for style in STYLES)
    return {shortfall.of for shortfall in min(flights, key=how_far_short).shortfalls}


def _enough_propellant_kg(flight: Flight) -> int | None:
    craft, margins = flight.craft, margins_of(flight)
    wanted = (margins.needed_m_s + margins.reserve_m_s) / craft.propulsion.exhaust_speed_m_s
    for n in range(1, 8):
        load_kg = math.ceil(craft.empty_kg * math.expm1(wanted) * 1.02**n)
        vehicle = craft.vehicle.model_copy(update={"propellant_kg": float(load_kg)})
        if not _lacks(flight, replace(craft, vehicle=vehicle)) & {"propellant", "thrust"}:
            return load_kg
    return None


def _enough_thrust_n(flight: Flight, ratio: float) -> int | None:
    """The least that flies; failing that, the least that leaves only other shortfalls."""
    enough: list[tuple[bool, float]] = []
    for strength in (max(1.0, 0.6 / ratio) * 1.1**n for n in range(1, 14)):
        left = _lacks(flight, replace(flight.craft, strength=strength))
        if not left & {"thrust", "path"}:
            enough.append((bool(left), strength))
        if not left:
            break
    return math.ceil(min(enough)[1] * flight.craft.thrust_n) if enough else None


def _plannable(flight: Flight) -> list[Key]:
    names = (
        *("short_by_m", "forward_speed_m_s", "descent_speed_m_s", "deceleration_m_s2"),
        *("steady_thrust", "thrust_share", "max_throttle", "max_rate_deg_s", "max_tilt_deg"),
        *("max_angular_acceleration_deg_s2", "duration_s"),
    )
    keys: list[Key] = [("start", "uprange_m")]
    for phase in flight.phases:
        if phase.law in ("await_ignition", "terminal", "hover", "convex", "descend", "five_arc"):
            keys += [(*phase.at, name) for name in names]
        if phase.law in ("await_ignition", "terminal", "hover", "convex", "braking_program"):
            keys.append((*phase.at, "altitude_m"))
    return keys
