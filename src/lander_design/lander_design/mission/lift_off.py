"""The start of a hop: standing on the legs, and climbing away."""

from dataclasses import replace

from lander_design.landing.climb import plan_climb
from lander_design.mission.flight import Flight
from lander_design.mission.keys import PhaseKeys
from lander_design.mission.result import Shortfall

_ADVICE = "Change vehicle.propellant_kg or start.propellant_share."


def is_standing(flight: Flight) -> bool:
    return flight.scenario.start.on_legs and not any(leg.delta_v_m_s for leg in flight.legs)


def lift_off(flight: Flight, phase: PhaseKeys) -> None:
    flight.tune(phase, horizontal_bandwidth_rad_s=0.2, vertical_bandwidth_rad_s=0.5)
    craft, top = flight.craft, replace(flight.at, height_m=phase.given.altitude_m)
    height_m = top.height_m - flight.at.height_m
    climb = plan_climb(height_m, flight.gravity, flight.mass_kg, craft.least_n, craft.thrust_n)
    if climb.too_weak:
        flight.fall_short(Shortfall("thrust", f"It cannot lift off. {_ADVICE}"))
    if climb.too_strong:
        flight.fall_short(Shortfall("throttle", f"{climb.too_strong} {_ADVICE}"))
    flight.fly(phase, 2.0 * climb.half_s, 2.0 * climb.half_s * flight.gravity, top)
