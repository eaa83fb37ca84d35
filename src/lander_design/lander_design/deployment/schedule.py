"""From revolutions to burns: times, impulses and correction gains, in the gravity to be flown.

Each entry burn is fitted by shooting, so that its leg ends in the slot. For a point mass the
two-body impulse is already the answer.
"""

import math
from dataclasses import dataclass

import numpy as np

from lander_core.assembly.plugins import choose
from lander_core.frames import SiteFrame
from lander_core.interfaces import Gravity, Setting
from lander_core.planet import Planet
from lander_design.deployment.inputs import Inputs
from lander_design.deployment.search import (
    DIRECTIONS,
    Plan,
    insertion_time,
    perigee_impulse,
    phasing_impulse,
)
from lander_models.free_flight import FreeFlight

EARTH_ROTATION_RAD_S = 7.292115e-5
_SLOT_TOLERANCE_RAD = math.radians(0.002)
_SWING_TOLERANCE_M = 5.0
_MAX_SHOTS = 8


class NoFit(Exception):
    """The shooting did not converge."""


@dataclass(frozen=True)
class Correction:
    """The nominal orbit before a burn, and the impulse's derivatives with respect to it."""

    apsis: str
    period_s: float
    radius_m: float
    period_gain_m_s2: float
    radius_gain_per_s: float


@dataclass(frozen=True)
class Event:
    name: str
    time_s: float
    impulse_m_s: float | None = None  # signed along the velocity; None for a release
    correction: Correction | None = None


@dataclass(frozen=True)
class Schedule:
    start_speed_m_s: float
    events: list[Event]


def circularise(
    arrival: FreeFlight, apsis: str, target_radius_m: float
) -> tuple[float, Correction]:
    """The impulse that gives the target's period, and its gains KT and Kr."""
    gm, r, v = arrival.planet.gm_m3_s2, arrival.radius_m, arrival.speed_m_s
    energy, period = arrival.energy_m2_s2, arrival.period_s
    vc = math.sqrt(v * v - gm / target_radius_m - 2.0 * energy)
    a = -0.5 * gm / energy
    period_gain = -gm / (3.0 * a * v * period)
    radius_gain = gm / (r * r) * (1.0 / v - 1.0 / vc)
    return vc - v, Correction(apsis, period, r, period_gain, radius_gain)


def schedule(inputs: Inputs, plan: Plan) -> Schedule:
    start_speed, insertion, stage = _insert(inputs)
    first_satellite, sign = stage, DIRECTIONS[plan.direction]
    events = [insertion, Event("release-1", stage.time_s + 0.5 * inputs.release_s)]
    for leg, revolutions in enumerate(plan.revolutions, start=1):
        stage = stage.at(stage.time_s + inputs.release_s)
        first_satellite = first_satellite.at(stage.time_s + revolutions * inputs.period_s)
        slot = -sign * math.tau * leg / inputs.satellites
        entry, arrival = _fit_leg(inputs, plan.direction, revolutions, stage, first_satellite, slot)
        impulse, correction = circularise(arrival, _return_apsis(plan.direction), inputs.radius_m)
        events += [
            Event(f"entry-{leg}", stage.time_s, entry),
            Event(f"return-{leg}", arrival.time_s, impulse, correction),
            Event(f"release-{leg + 1}", arrival.time_s + 0.5 * inputs.release_s),
        ]
        stage = arrival.after_impulse(impulse)
    end_s = stage.time_s + inputs.release_s + inputs.disposal_s
    events.append(Event("disposal", end_s, -perigee_impulse(inputs, inputs.disposal_perigee_m)))
    return Schedule(start_speed, events)


def propellant_by_event(inputs: Inputs, events: list[Event]) -> list[float]:
    """What each event burns, kg."""
    mass, burnt = inputs.mass_kg, []
    for event in events:
        burnt.append(-mass * math.expm1(-abs(event.impulse_m_s or 0.0) / inputs.exhaust_speed_m_s))
        mass -= inputs.satellite_mass_kg if event.impulse_m_s is None else burnt[-1]
    return burnt


def _return_apsis(direction: str) -> str:
    return "perigee" if direction == "outer" else "apogee"


def _insert(inputs: Inputs) -> tuple[float, Event, FreeFlight]:
    """Fit the speed at the parking orbit's perigee, so that the insertion leaves a circle."""
    planet = Planet(
        gm_m3_s2=inputs.gm_m3_s2,
        radius_m=inputs.planet_radius_m,
        rotation_rad_s=EARTH_ROTATION_RAD_S,
    )
    perigee, tilt = planet.radius_m + inputs.parking_perigee_m, math.radians(inputs.inclination_deg)
    speed = math.sqrt(planet.gm_m3_s2 * (2.0 / perigee - 2.0 / (perigee + inputs.radius_m)))
    start = FreeFlight(
        planet,
        _gravity(inputs, planet),
        0.0,
        np.array([perigee, 0.0, 0.0]),
        speed * np.array([0.0, math.cos(tilt), math.sin(tilt)]),
    )
    # The apogee rises by this much for each m/s at the perigee.
    lift_s = (perigee + inputs.radius_m) ** 2 * speed / planet.gm_m3_s2
    for _ in range(_MAX_SHOTS):
        # The perigee is on the equator, so by symmetry the apogee is half a period later.
        time_s = insertion_time(inputs) if start.gravity is None else 0.5 * start.period_s
        arrival = start.at(time_s)
        impulse, correction = circularise(arrival, "apogee", inputs.radius_m)
        stage = arrival.after_impulse(impulse)
        too_high_m = stage.radial_swing(time_s).real
        if abs(too_high_m) < _SWING_TOLERANCE_M:
            return start.speed_m_s, Event("insertion", time_s, impulse, correction), stage
        start = start.after_impulse(-too_high_m / lift_s)
    raise NoFit("the parking orbit")


def _fit_leg(
    inputs: Inputs,
    direction: str,
    revolutions: int,
    stage: FreeFlight,
    first_satellite: FreeFlight,
    slot_rad: float,
) -> tuple[float, FreeFlight]:
    """The entry impulse, and the state on arrival in the slot."""
    impulse = phasing_impulse(inputs, direction, revolutions)
    for _ in range(_MAX_SHOTS):
        ellipse = stage.after_impulse(impulse)
        period = ellipse.period_s
        arrival = ellipse.at(stage.time_s + revolutions * period)
        arrival = arrival.at(arrival.apsis_time_s(_return_apsis(direction), arrival.time_s))
        angle = first_satellite.at(arrival.time_s).angle_to(arrival.position)
        ahead = math.remainder(angle - slot_rad, math.tau)
        if abs(ahead) < _SLOT_TOLERANCE_RAD:
            return impulse, arrival
        seconds_per_m_s = -1.5 * period * ellipse.speed_m_s / ellipse.energy_m2_s2
        impulse += ahead / math.tau * inputs.period_s / (revolutions * seconds_per_m_s)
    raise NoFit(f"a leg of {revolutions} revolutions")


def _gravity(inputs: Inputs, planet: Planet) -> Gravity | None:
    if inputs.gravity == "point_mass":
        return None
    setting = Setting(planet, SiteFrame(planet, planet.point(0.0, 0.0)), 0, "maps/gravity")
    gravity: Gravity = choose("gravity", {"plugin": inputs.gravity}).build(setting)
    return gravity
