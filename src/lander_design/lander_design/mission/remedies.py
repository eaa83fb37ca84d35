"""What a vehicle lacks, and how much more of it would do."""

import math
from dataclasses import replace

from lander_core.assembly.auto import Key
from lander_core.scenario import Scenario
from lander_design.mission.craft import Craft
from lander_design.mission.flight import STYLES, Flight
from lander_design.mission.result import Shortfall
from lander_design.mission.walk import fly, how_far_short, margins_of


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
    craft, scenario = flight.craft, flight.scenario
    if shortfall.of not in ("propellant", "thrust"):
        return shortfall
    # The keys that depend on the vehicle would be planned again for the new one.
    open_keys = frozenset(_plannable(scenario, flight))

    def lacks(trial: Craft) -> set[str]:
        flights = (fly(scenario, open_keys, trial, style, flight.radius_m) for style in STYLES)
        return {each.of for each in min(flights, key=how_far_short).shortfalls}

    if shortfall.of == "thrust":
        ratio = margins_of(flight).first_thrust_to_weight
        text = f"Too little thrust: {craft.thrust_n:,.0f} N is {ratio:.2f} of the first weight. "
        key, text = flight.craft.engine_key("thrust_n"), text + shortfall.text
        enough: list[tuple[bool, float]] = []
        for strength in (max(1.0, 0.5 / ratio) * 1.1**n for n in range(1, 16)):
            if not (left := lacks(replace(craft, strength=strength))) & {"thrust", "path"}:
                enough.append((bool(left), strength))
            if not left:
                break
        if not enough:
            return replace(shortfall, text=f"{text} Raise {key}, or start higher.")
        # The least that flies; failing that, the least that leaves only other shortfalls.
        thrust_n = math.ceil(min(enough)[1] * craft.thrust_n)
        each = " in all" if craft.vehicle.engines else ""
        return replace(shortfall, text=f"{text} Raise {key} to {thrust_n:,} N{each}.")
    margins, text = margins_of(flight), f"Too little propellant. {shortfall.text}"
    wanted = (margins.needed_m_s + margins.reserve_m_s) / craft.propulsion.exhaust_speed_m_s
    for load_kg in (craft.empty_kg * math.expm1(wanted) * 1.02**n for n in range(1, 8)):
        vehicle = craft.vehicle.model_copy(update={"propellant_kg": float(math.ceil(load_kg))})
        if not lacks(replace(craft, vehicle=vehicle)) & {"propellant", "thrust"}:
            text += f" Raise vehicle.propellant_kg to {vehicle.propellant_kg:,.0f}."
            return replace(shortfall, text=text)
    key = flight.craft.engine_key("thrust_n")
    text += f" Raise vehicle.propellant_kg, and {key} to carry it, or lower vehicle.dry_mass_kg."
    return replace(shortfall, text=text)


def _plannable(scenario: Scenario, flight: Flight) -> list[Key]:
    names = (
        *("short_by_m", "forward_speed_m_s", "descent_speed_m_s", "deceleration_m_s2"),
        *("steady_thrust", "thrust_share", "max_throttle", "max_rate_deg_s", "max_tilt_deg"),
        "max_angular_acceleration_deg_s2",
    )
    keys: list[Key] = [("start", "uprange_m")]
    for phase in flight.phases:
        if phase.law in ("await_ignition", "terminal", "hover", "convex", "descend"):
            keys += [(*phase.at, name) for name in names]
        if phase.law in ("await_ignition", "terminal", "hover", "convex"):
            keys.append((*phase.at, "altitude_m"))
    return keys
