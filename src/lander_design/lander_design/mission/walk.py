"""One pass through a scenario's phases, and the margins that it leaves."""

import math
from collections.abc import Callable

from lander_core.assembly.auto import Key
from lander_core.scenario import MAX_DURATION_S, Scenario
from lander_design.mission import braking, descent, hovers, upright
from lander_design.mission.craft import Craft
from lander_design.mission.flight import Flight, Style
from lander_design.mission.keys import Keys, PhaseKeys, Section
from lander_design.mission.lift_off import is_standing, lift_off
from lander_design.mission.result import Margins, Shortfall
from lander_design.mission.start import ground_speed_m_s, settle_start

LAWS: dict[str, Callable[[Flight, PhaseKeys], None]] = {
    "lift_off": lift_off,
    "await_ignition": braking.await_ignition,
    "terminal": braking.brake,
    "hover": upright.hover,
    "convex": upright.convex,
    "descend": descent.descend,
    "coast": descent.coast,
    "deorbit": hovers.deorbit,
    "transfer": hovers.transfer,
    "braking_program": hovers.braking_program,
    "survey": hovers.survey,
    "five_arc": hovers.five_arc,
}


def how_far_short(flight: Flight) -> tuple[int, float]:
    kinds = {shortfall.of for shortfall in flight.shortfalls}
    return len(kinds) + len(kinds - {"propellant"}), -flight.mass_kg * (kinds <= {"propellant"})


def fly(
    scenario: Scenario,
    open_keys: frozenset[Key],
    craft: Craft,
    style: Style,
    radius_m: float,
    thorough: bool = False,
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
    if phases and phases[0].law not in LAWS.keys() - {"coast"} and start.is_open("uprange_m"):
        flight.place(braking.usual_range_m(flight))
    for phase in phases:
        if phase.law == "coast" and is_standing(flight):
            flight.fly(phase, phase.until.peek("time_s", 0.0), 0.0, flight.at)
        elif not phase.skipped:
            LAWS.get(phase.law, Flight.guess)(flight, phase)
    margins = margins_of(flight)
    hovers.settle_times_to_land(flight, margins.reserve_m_s)
    limit_s = min(_longest_s(flight, margins), MAX_DURATION_S)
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


def _longest_s(flight: Flight, margins: Margins) -> float:
    """After a fault, it may hover away its spare propellant, or burn all of it at half thrust."""
    craft = flight.craft
    spare_s = max(margins.available_m_s - margins.needed_m_s, 0.0) / flight.gravity
    coasts_s = sum(leg.duration_s for leg in flight.legs if not leg.delta_v_m_s)
    impulse = craft.vehicle.propellant_kg * craft.propulsion.exhaust_speed_m_s
    return max(1.25 * flight.time_s + spare_s, coasts_s + 2.0 * impulse / craft.thrust_n) + 120.0


def margins_of(flight: Flight) -> Margins:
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
