"""`lander design deployment`: the shortest mission that spaces satellites evenly in one plane."""

from dataclasses import replace

import numpy as np

from lander_core.maths.vector import Array
from lander_design.deployment.inputs import Inputs
from lander_design.deployment.scenario import flight_plan, obstacle
from lander_design.deployment.schedule import NoFit, Schedule, propellant_by_event, schedule
from lander_design.deployment.search import (
    DIRECTIONS,
    Plan,
    Trade,
    allowed_revolutions,
    mass_after_first_release,
    propellant_used,
    search,
)
from lander_design.result import Design

__all__ = ["Inputs", "design"]

# Dispersed flights of the reference plan spend up to 0.3% more than it says.
_FLIGHT_ALLOWANCE = 0.005
_LONG_FLIGHT_DAYS = 20  # in which the first satellites may drift 1° from the last


def design(inputs: Inputs) -> Design:
    """The plan, the curve of time against propellant, and the plan as a scenario to fly."""
    directions = [name for name in DIRECTIONS if inputs.direction in (name, "best")]
    trades = [search(inputs, direction) for direction in directions]
    history = _curve(trades)
    try:
        found = _shortest_flown(inputs, trades)
    except NoFit as error:
        return Design(reason=f"No burn fits {error} in this gravity.", history=history)
    if isinstance(found, float):
        return Design(reason=_why_infeasible(inputs, directions, found), history=history)

    plan, timeline = found
    margin = inputs.propellant_kg - plan.propellant_kg
    result = Design(history=history)
    result.results = {
        "duration_s": plan.duration_s,
        "propellant_kg": plan.propellant_kg,
        "revolutions": list(plan.revolutions),
        "direction": plan.direction,
        "margin_kg": margin,
    }
    if inputs.max_revolutions in plan.revolutions:
        result.warnings.append(
            f"A leg uses max_revolutions, {inputs.max_revolutions}: the plan is the best only "
            "under that cap."
        )
    if problem := obstacle(inputs, timeline):
        result.warnings.append(f"There is no flight plan: {problem}.")
        return result
    result.files["flight-plan.yaml"] = flight_plan(inputs, plan, timeline)
    if margin < (needed := _FLIGHT_ALLOWANCE * plan.propellant_kg):
        result.warnings.append(
            f"Only {margin:.2f} kg is left for attitude control and corrections, so a flight "
            f"may run dry; set reserve_kg to {np.ceil(needed):g} or more."
        )
    if plan.duration_s > _LONG_FLIGHT_DAYS * 86_400.0:
        result.warnings.append(
            f"The flight lasts over {_LONG_FLIGHT_DAYS} days. Released satellites keep no station "
            "and drift apart by up to 0.05° a day, so it may end over 1° from its slots."
        )
    return result


def _shortest_flown(inputs: Inputs, trades: list[Trade]) -> tuple[Plan, Schedule] | float:
    """The shortest plan within the load, or else the propellant that oblateness adds to a plan.

    The search is two-body. Oblateness adds nearly the same mass to neighbouring plans, so one
    fit shows which plan to take, and that plan is then fitted and checked in turn.
    """
    usable = inputs.propellant_kg - inputs.reserve_kg
    extra, fits = 0.0, dict[Plan, tuple[Plan, Schedule]]()
    while plan := _shortest(trades, usable - extra):
        if inputs.gravity == "point_mass":
            return plan, schedule(inputs, plan)
        known = plan in fits
        if not known:
            timeline = schedule(inputs, plan)
            used = sum(propellant_by_event(inputs, timeline.events))
            fitted = replace(plan, duration_s=timeline.events[-1].time_s, propellant_kg=used)
            fits[plan] = fitted, timeline
        used = fits[plan][0].propellant_kg
        if used <= usable and (known or len(fits) > 1):
            return fits[plan]
        extra = used - plan.propellant_kg + 1e-9  # rounding must not bring a failed plan back
    return extra


def _shortest(trades: list[Trade], propellant_kg: float) -> Plan | None:
    plans = [
        trade.plan(int(within[0]))
        for trade in trades
        if len(within := np.flatnonzero(trade.propellant_kg <= propellant_kg))
    ]
    return min(plans, key=lambda plan: (plan.duration_s, plan.propellant_kg), default=None)


def _curve(trades: list[Trade]) -> dict[str, Array]:
    """Every plan that uses less propellant than all shorter ones, of whichever direction."""
    duration = np.concatenate([trade.duration_s for trade in trades])
    order = np.argsort(duration, kind="stable")
    propellant = np.concatenate([trade.propellant_kg for trade in trades])[order]
    better = propellant < np.r_[np.inf, np.minimum.accumulate(propellant)[:-1]]
    if not better.any():
        return {}
    return {"duration_h": duration[order][better] / 3600.0, "propellant_kg": propellant[better]}


def _why_infeasible(inputs: Inputs, directions: list[str], extra_kg: float) -> str:
    usable, legs = inputs.propellant_kg - inputs.reserve_kg, inputs.satellites - 1
    load = f"{usable:g} kg" + (" outside the reserve" if inputs.reserve_kg else "")
    without_phasing = mass_after_first_release(inputs) - legs * inputs.satellite_mass_kg
    least = float(propellant_used(inputs, np.array(without_phasing))) + extra_kg
    if least >= usable:
        return f"Insertion and disposal alone need {least:.1f} kg of propellant; there is {load}."
    cap = inputs.max_revolutions
    if not any(allowed_revolutions(inputs, direction) for direction in directions):
        return (
            f"No phasing ellipse of 1 to {cap} revolutions keeps within the radius limits; "
            "widen min_radius_m or max_radius_m, or allow more revolutions."
        )
    return (
        f"max_revolutions is too small: with at most {cap} a leg, every plan needs more "
        f"propellant than the {load}."
    )
