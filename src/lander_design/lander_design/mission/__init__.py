"""The landing planner: the values of a scenario's `auto` keys, and whether it can be flown.

It knows the nominal vehicle, the planet, the on-board map and the goal's limits. Each law that it
has a model of is flown in turn, in closed form or nearly so, and settles its own keys on the way.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from lander_core.assembly.auto import Key
from lander_core.scenario import MAX_DURATION_S, Planning, Scenario
from lander_design.mission import braking, hovers, touchdown
from lander_design.mission.craft import Craft
from lander_design.mission.flight import STYLES, Flight, Style
from lander_design.mission.keys import Keys, PhaseKeys, Section
from lander_design.mission.result import Margins, Plan, Shortfall
from lander_design.mission.start import ground_speed_m_s, settle_start, site_radius_m

__all__ = ["Plan", "plan"]

_LAWS: dict[str, Callable[[Flight, PhaseKeys], None]] = {
    "await_ignition": braking.await_ignition,
    "terminal": braking.brake,
    "hover": touchdown.hover,
    "convex": touchdown.convex,
    "descend": touchdown.descend,
    "coast": touchdown.coast,
    "deorbit": hovers.deorbit,
    "transfer": hovers.transfer,
    "braking_program": hovers.braking_program,
    "survey": hovers.survey,
    "five_arc": hovers.five_arc,
}
_KNOWN = {"planet", "vehicle", "site", "start", "plan", "maps", "sensors", "phases", "goal"}
_PLANS_KEPT = 32
_plans: dict[tuple[str, frozenset[Key]], Plan] = {}


def plan(scenario: Scenario, open_keys: frozenset[Key] = frozenset()) -> Plan:
    """With no open keys, the verdict on a scenario as it stands. A process plans each once."""
    name = scenario.model_dump_json(include=_KNOWN), open_keys
    if name not in _plans:
        if len(_plans) >= _PLANS_KEPT:
            del _plans[next(iter(_plans))]
        _plans[name] = _plan(scenario, open_keys)
    return _plans[name]


def _plan(scenario: Scenario, open_keys: frozenset[Key]) -> Plan:
    planning, radius_m = scenario.plan or Planning(), site_radius_m(scenario)
    propulsion, laws = scenario.vehicle.propulsion, {p.guidance.plugin for p in scenario.phases}
    if propulsion is None or not (
        scenario.goal.plugin == "landing" or laws & _LAWS.keys() - {"coast"}
    ):
        start = Section(Keys(open_keys), ("start",), scenario.start)
        settle_start(scenario, start, planning, radius_m)
        return Plan(start.keys.found)
    craft = Craft(scenario.vehicle, propulsion, planning)
    flights = []
    for style in STYLES if open_keys else STYLES[:1]:
        flights.append(_fly(scenario, open_keys, craft, style, radius_m, thorough=True))
        if not flights[-1].shortfalls:
            break
    flight = min(flights, key=_how_far_short)
    shortfalls = [*_torque(flight), *flight.shortfalls]
    if not open_keys:
        shortfalls = [_with_remedy(flight, shortfall) for shortfall in shortfalls]
    return Plan(
        flight.start.keys.found,
        tuple(flight.legs),
        tuple(flight.turns),
        _margins(flight),
        tuple(shortfalls),
        tuple(flight.unknown),
    )


def _how_far_short(flight: Flight) -> tuple[int, float]:
    kinds = {shortfall.of for shortfall in flight.shortfalls}
    return len(kinds) + len(kinds - {"propellant"}), -flight.mass_kg * (kinds == {"propellant"})


def _fly(
    scenario: Scenario, open_keys: frozenset[Key], craft: Craft, style: Style, radius_m: float, thorough: bool = False
) -> Flight:
    keys = Keys(open_keys)
    start = Section(keys, ("start",), scenario.start)
    phases = [
        PhaseKeys(
            keys,
            ("phases", index, "guidance"),
            phase.guidance.params,
            phase.name,
            phase.guidance.plugin,
            Section(keys, ("phases", index, "until"), phase.until),
        )
        for index, phase in enumerate(scenario.phases)
    ]
    at = settle_start(scenario, start, craft.planning, radius_m)
    speed, mass_kg = ground_speed_m_s(scenario, radius_m), craft.vehicle.mass_kg
    flight = Flight(scenario, craft, style, start, phases, radius_m, speed, at, mass_kg, thorough)
    if phases and phases[0].law not in _LAWS.keys() - {"coast"} and start.is_open("uprange_m"):
        flight.place(braking.usual_range_m(flight))
    for phase in phases:
        if not phase.skipped:
            _LAWS.get(phase.law, Flight.guess)(flight, phase)
    margins = _margins(flight)
    hovers.settle_times_to_land(flight, margins.reserve_m_s)
    # After a fault, the flight may go on until it has hovered away all its spare propellant.
    spare_s = max(margins.available_m_s - margins.needed_m_s, 0.0) / flight.gravity
    limit_s = min(1.25 * flight.time_s + spare_s + 120.0, MAX_DURATION_S)
    Section(keys, (), scenario).settle("max_duration_s", 100.0 * math.ceil(limit_s / 100.0))
    if flight.time_s > MAX_DURATION_S:
        text = f"The flight would last {flight.time_s / 86_400:,.0f} days, and the limit is 100."
        flight.fall_short(Shortfall("range", f"{text} Check the units of planet and start."))
    if margins.needed_m_s + margins.reserve_m_s > margins.available_m_s:
        text = (
            f"The propellant gives {margins.available_m_s:,.0f} m/s. The landing takes "
            f"{margins.needed_m_s:,.0f} m/s and a reserve of {margins.reserve_m_s:,.0f} m/s, which "
            f"is {margins.needed_m_s + margins.reserve_m_s - margins.available_m_s:,.0f} m/s more."
        )
        flight.fall_short(Shortfall("propellant", text))
    return flight


def _margins(flight: Flight) -> Margins:
    craft, first_kg, last_kg = flight.craft, flight.craft.vehicle.mass_kg, flight.mass_kg
    needed = sum(leg.delta_v_m_s for leg in flight.legs)
    exhaust_speed = craft.propulsion.exhaust_speed_m_s
    if needed:
        exhaust_speed = needed / math.log(first_kg / last_kg)
    kept_kg = flight.limit("min_propellant_kg")
    handlings = [craft.handling(mass_kg) for mass_kg in (first_kg, last_kg)]
    worst = min(handlings, key=lambda each: each.offset_held_m / (each.offset_needed_m or 1e-9))
    first_n, last_n = (flight.gravity * mass for mass in (first_kg, max(last_kg, craft.empty_kg)))
    return Margins(
        exhaust_speed * math.log(first_kg / craft.empty_kg),
        needed,
        craft.planning.reserve_share * needed
        + exhaust_speed * math.log1p(kept_kg / craft.empty_kg),
        last_kg - craft.empty_kg,
        craft.thrust_n / first_n,
        craft.thrust_n / last_n,
        craft.least_n / last_n,
        worst.offset_held_m,
        worst.offset_needed_m,
    )


def _torque(flight: Flight) -> list[Shortfall]:
    margins, axis = _margins(flight), flight.craft.handling(flight.mass_kg).dead_axis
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
            f"{_stronger_thrusters(flight)}, or give {touchdown.engine_key(flight, 'gimbal')}."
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
        margins = _margins(replace(flight, craft=craft))
        if margins.offset_held_m >= margins.offset_needed_m:
            return f" to {thrust_n:,g}"
    return ""


def _with_remedy(flight: Flight, shortfall: Shortfall) -> Shortfall:
    """Say how much propellant or thrust would do, by planning again with more."""
    craft, scenario = flight.craft, flight.scenario
    if shortfall.of not in ("propellant", "thrust"):
        return shortfall
    # The keys that depend on the vehicle would be planned again for the new one.
    open_keys = frozenset(_plannable(scenario, flight))

    def lacks(trial: Craft) -> set[str]:
        flights = (_fly(scenario, open_keys, trial, style, flight.radius_m) for style in STYLES)
        return {each.of for each in min(flights, key=_how_far_short).shortfalls}

    if shortfall.of == "thrust":
        ratio = _margins(flight).first_thrust_to_weight
        text = f"Too little thrust: {craft.thrust_n:,.0f} N is {ratio:.2f} of the first weight. "
        key, text = touchdown.engine_key(flight, "thrust_n"), text + shortfall.text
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
    margins, text = _margins(flight), f"Too little propellant. {shortfall.text}"
    wanted = (margins.needed_m_s + margins.reserve_m_s) / craft.propulsion.exhaust_speed_m_s
    for load_kg in (craft.empty_kg * math.expm1(wanted) * 1.02**n for n in range(1, 8)):
        vehicle = craft.vehicle.model_copy(update={"propellant_kg": float(math.ceil(load_kg))})
        if not lacks(replace(craft, vehicle=vehicle)) & {"propellant", "thrust"}:
            text += f" Raise vehicle.propellant_kg to {vehicle.propellant_kg:,.0f}."
            return replace(shortfall, text=text)
    key = touchdown.engine_key(flight, "thrust_n")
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
