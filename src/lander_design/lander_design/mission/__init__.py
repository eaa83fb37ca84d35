"""The landing planner: the values of a scenario's `auto` keys, and whether it can be flown.

It knows the nominal vehicle, the planet, the on-board map and the goal's limits. Each law that it
has a model of is flown in turn, in closed form or nearly so, and settles its own keys on the way.
"""

from lander_core.assembly.auto import Key
from lander_core.scenario import Planning, Scenario
from lander_design.mission.craft import Craft
from lander_design.mission.flight import STYLES, Flight
from lander_design.mission.keys import Keys, Section
from lander_design.mission.remedies import lack_of_torque, with_remedy
from lander_design.mission.result import Plan
from lander_design.mission.start import settle_start, site_radius_m
from lander_design.mission.walk import LAWS, fly, how_far_short, margins_of

__all__ = ["Plan", "plan"]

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


def _has_room(flight: Flight) -> bool:
    """A plan that only just fits gives way to a thriftier one."""
    margins = margins_of(flight)
    fits = margins.available_m_s > margins.needed_m_s + 1.5 * margins.reserve_m_s
    return not flight.shortfalls and (fits or bool(flight.unknown))


def _plan(scenario: Scenario, open_keys: frozenset[Key]) -> Plan:
    planning, radius_m = scenario.plan or Planning(), site_radius_m(scenario)
    propulsion, laws = scenario.vehicle.propulsion, {p.guidance.plugin for p in scenario.phases}
    if propulsion is None or not (
        scenario.goal.plugin == "landing" or laws & LAWS.keys() - {"coast"}
    ):
        start = Section(Keys(open_keys), ("start",), scenario.start)
        settle_start(scenario, start, planning, radius_m)
        return Plan(start.keys.found)
    craft = Craft(scenario.vehicle, propulsion, planning)
    flights = []
    for style in STYLES if open_keys else STYLES[:1]:
        flights.append(fly(scenario, open_keys, craft, style, radius_m, thorough=True))
        if _has_room(flights[-1]):
            del flights[:-1]
            break
    flight = min(flights, key=how_far_short)
    shortfalls = [*(lack_of_torque(flight) if laws != {"coast"} else ()), *flight.shortfalls]
    if not open_keys:
        shortfalls = [with_remedy(flight, shortfall) for shortfall in shortfalls]
    return Plan(
        flight.start.keys.found,
        tuple(flight.legs),
        tuple(flight.turns),
        margins_of(flight),
        tuple(shortfalls),
        tuple(flight.unknown),
    )
