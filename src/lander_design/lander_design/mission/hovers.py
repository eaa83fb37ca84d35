"""The landing through hovers: deorbit, transfer, the pitch program, the surveys and the divert."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from lander_core.datasheets import LidarSheet
from lander_core.vehicle import STANDARD_GRAVITY
from lander_design.mission.descent import require_hover
from lander_design.mission.flight import Flight, Point, clip, slew_time_s
from lander_design.mission.keys import PhaseKeys
from lander_design.mission.result import Shortfall

# The solvers bring in much of SciPy, so each is imported where a mission turns out to need it.
if TYPE_CHECKING:
    from lander_design.braking.program import Braking

# The published mission, from which the plan departs only as far as the vehicle needs.
_SURVEY_M, _CONFIRM_M, _LOW_THROTTLE_S = 2_400.0, 100.0, 11.29
_AFTER_SURVEY_S = 155.0
_DIVERT_THRUST = 2.44  # times the weight
_DIVERT_RAD_S2 = math.radians(1.0)

_LOWEST_SURVEY_M, _LONGEST_DIVERT_S = 600.0, 120.0
_LEAST_KEPT_S = 6.0  # of hovering, which no divert may spend
_OVERSHOOT_RAD = math.radians(8.0)  # in stopping the turn with which braking ends


@dataclass(frozen=True)
class _Program:
    duration_s: float
    range_m: float  # inertial, on the reference sphere
    delta_v_m_s: float
    first_lean: float
    peak_rate: float
    dip_m: float  # below the hover


def deorbit(flight: Flight, phase: PhaseKeys) -> None:
    from lander_design.braking.mass import transfer_speeds

    craft, planet, at = flight.craft, flight.scenario.planet, flight.at
    ground_m = max(flight.radius_m - planet.radius_m, 0.0)
    low = planet.radius_m + phase.settle("periselene_m", craft.planning.periapsis_m + ground_m, 5)
    high = flight.radius_m + at.height_m
    if not flight.in_orbit or not flight.radius_m < low < high:
        flight.guess(phase)
        return
    delta_v, speed = transfer_speeds(flight.gm, high, low)
    alpha = craft.handling(flight.mass_kg).free_rad_s2
    slew_s = phase.settle("slew_s", slew_time_s(math.pi, alpha), digits=2)
    below = Point(low - flight.radius_m, 0.0, speed - flight.ground_speed_m_s, 0.0, 0.5 * math.pi)
    mass_kg = flight.mass_after(flight.mass_kg, delta_v, craft.thrust_n / flight.mass_kg)
    braking = flight.following(phase, "braking_program")
    program = braking and _settle_program(replace(flight, at=below, mass_kg=mass_kg), braking)
    # The site turns on with the planet while the vehicle brakes.
    range_m = program.range_m - flight.ground_speed_m_s * program.duration_s if program else 0.0
    transfer = flight.following(phase, "transfer")
    range_m = range_m or 0.56 * speed**2 * mass_kg / craft.thrust_n
    range_m = transfer.peek("periselene_range_m", range_m) if transfer else range_m
    range_m = phase.settle("periselene_range_m", range_m, digits=5)
    if transfer:
        transfer.settle("periselene_range_m", range_m, digits=5)
        transfer.settle("slew_s", slew_s)
        if program:
            transfer.settle("pitch_deg", clip(90 - math.degrees(program.first_lean), -80, 80), 3)

    rate = math.sqrt(flight.gm / high**3)
    transfer_s = math.pi * math.sqrt((0.5 * (high + low)) ** 3 / flight.gm)
    braking_s = program.duration_s if program else 0.0
    ahead_m = math.pi * planet.radius_m + range_m + flight.ground_speed_m_s * braking_s
    wait_s = max(craft.planning.coast_s, 1.2 * slew_s)
    uprange_m = flight.start.settle("uprange_m", ahead_m + rate * wait_s * planet.radius_m, 6)
    wait_s = slew_s + ((uprange_m - ahead_m) / planet.radius_m / rate - slew_s) % (math.tau / rate)
    flight.start.settle("arrival_s", wait_s + transfer_s + braking_s)
    flight.point(0.5 * math.pi, rate)
    flight.turn(phase, math.pi, slew_s, burning=False)
    burn_s = delta_v * flight.mass_kg / craft.thrust_n
    flight.fly(phase, burn_s, delta_v, below)
    flight.legs[-1] = replace(flight.legs[-1], duration_s=wait_s + burn_s)
    if transfer:
        flight.turn(transfer, math.pi, transfer.peek("slew_s", slew_s), burning=False)
        flight.fly(transfer, transfer_s - burn_s, 0.0, below)


def transfer(flight: Flight, phase: PhaseKeys) -> None:
    if not flight.legs or flight.legs[-1].phase != phase.name:  # else `deorbit` has flown it
        flight.guess(phase)


def braking_program(flight: Flight, phase: PhaseKeys) -> None:
    flight.tune(phase, bandwidth_rad_s=0.07)
    program = _settle_program(flight, phase)
    if program is None:
        if flight.in_orbit:
            text = "No braking program leads to a hover with this engine."
            flight.fall_short(Shortfall("thrust", text))
        flight.guess(phase)
        return
    flight.place(program.range_m - flight.ground_speed_m_s * program.duration_s)
    flight.point(program.first_lean)
    flight.turn(phase, program.first_lean, program.duration_s, burning=True)
    height_m = phase.peek("altitude_m", _SURVEY_M)
    flight.fly(phase, program.duration_s, program.delta_v_m_s, Point(height_m))


def _settle_program(flight: Flight, phase: PhaseKeys) -> _Program | None:
    """Longer at low throttle, the vehicle ends turning more slowly but dips further."""
    height_m = phase.peek("altitude_m", _SURVEY_M)
    low_s = phase.peek("low_throttle_s", _LOW_THROTTLE_S)
    program = _solve(flight, phase, height_m, low_s)
    if program is None:
        return None
    mass_kg = flight.mass_after(flight.mass_kg, program.delta_v_m_s, 3.0 * flight.gravity)
    alpha = min(flight.craft.handling(mass_kg).burning_rad_s2 / 2.0, math.radians(0.4))
    fastest = math.sqrt(2.0 * alpha * _OVERSHOOT_RAD)
    longer = clip((program.peak_rate / fastest) ** 1.7, 1.0, 3.0)
    low_s = phase.settle("low_throttle_s", low_s * longer)
    lowest_m = _LOWEST_SURVEY_M + program.dip_m * longer**2
    height_m = phase.settle("altitude_m", max(_survey_m(flight, mass_kg), lowest_m), digits=3)
    return _solve(flight, phase, height_m, low_s)


def _reserve(flight: Flight, phase: PhaseKeys) -> float:
    return float(phase.settle("throttle_reserve", flight.craft.thrust_allowance + 0.01, digits=2))


def _survey_m(flight: Flight, mass_kg: float) -> float:
    """As published, unless the lidar cannot see so far or the vehicle would sink too slowly."""
    craft, gravity = flight.craft, flight.gravity
    mass_kg = flight.mass_after(mass_kg, (30.0 + 0.5 * _LONGEST_DIVERT_S) * gravity, gravity)
    down = max(gravity - 1.07 * craft.least_n / mass_kg, 1e-6)
    up = max(min(0.96 * craft.thrust_n / mass_kg, _DIVERT_THRUST * gravity) - gravity, 1e-6)
    sheets = (choice.params for choice in flight.scenario.sensors.values())
    seen_m = [0.8 * sheet.max_range_m for sheet in sheets if isinstance(sheet, LidarSheet)]
    return min(_SURVEY_M, _CONFIRM_M + _LONGEST_DIVERT_S**2 / (2.0 / down + 2.0 / up), *seen_m)


def _solve(flight: Flight, phase: PhaseKeys, height_m: float, low_s: float) -> _Program | None:
    from lander_design.braking import program as pitch

    craft, at, reserve = flight.craft, flight.at, _reserve(flight, phase)
    high_n = (1.0 - reserve) * craft.thrust_n
    braking = pitch.Braking(
        flight.gm,
        flight.radius_m + at.height_m,
        at.forward_m_s + flight.ground_speed_m_s,
        flight.radius_m + height_m,
        craft.exhaust_speed(high_n) / STANDARD_GRAVITY,
        min(craft.least_n * (1.0 + reserve) / high_n, 1.0),
        -at.descent_m_s,
        flight.ground_speed_m_s,
    )
    if at.forward_m_s < 1.0:
        return None
    thrust_to_weight = high_n / (flight.mass_kg * STANDARD_GRAVITY)
    return _shoot(braking, thrust_to_weight, low_s, flight.scenario.planet.radius_m)


@lru_cache(maxsize=16)
def _shoot(
    braking: "Braking", thrust_to_weight: float, low_s: float, radius_m: float
) -> _Program | None:
    from lander_design.braking import program as pitch

    program = pitch.shoot_duration(braking, thrust_to_weight, low_s)
    if program is None:
        return None
    x, y = pitch.fly(braking, program, pitch.step_times(program)).T[:2]
    return _Program(
        program.duration_s,
        radius_m * math.atan2(x[-1], y[-1]),
        -braking.isp_s * STANDARD_GRAVITY * math.log(1.0 - program.fuel_fraction(braking)),
        float(program.pitch(0.0)) - 0.5 * math.pi,
        program.peak_pitch_rate,
        braking.end_radius_m - float(np.hypot(x, y).min()),
    )


def survey(flight: Flight, phase: PhaseKeys) -> None:
    flight.tune(phase, bandwidth_rad_s=0.15)
    flight.point(0.0)
    duration_s = phase.given.duration_s
    delta_v = flight.gravity * duration_s + flight.at.speed_m_s
    flight.fly(phase, duration_s, delta_v, Point(flight.at.height_m))
    require_hover(flight, phase, _AFTER_SURVEY_S if flight.following(phase, "five_arc") else 0.0)


def settle_times_to_land(flight: Flight, reserve_m_s: float) -> None:
    """A survey spends on reach only what the rest of the plan and the reserve leave."""
    kept_m_s = max(0.25 * reserve_m_s, _LEAST_KEPT_S * flight.gravity)
    for phase in flight.phases:
        names = [leg.phase for leg in flight.legs]
        if phase.law == "survey" and phase.name in names:
            later = flight.legs[names.index(phase.name) + 1 :]
            delta_v = sum(leg.delta_v_m_s for leg in later) + kept_m_s
            phase.settle("time_to_land_s", phase.given.scan_lead_s + delta_v / flight.gravity, 3)


def five_arc(flight: Flight, phase: PhaseKeys) -> None:
    from lander_design.divert.program import Divert, NoDivert, vertical_descent

    flight.tune(phase, bandwidth_rad_s=0.15)
    craft, gravity, reserve = flight.craft, flight.gravity, _reserve(flight, phase)
    hover = gravity * flight.mass_kg / craft.thrust_n
    most = phase.settle("max_throttle", min(_DIVERT_THRUST * hover, 1.0 - reserve), digits=2)
    alpha = min(_DIVERT_RAD_S2, 0.4 * craft.handling(flight.mass_kg).burning_rad_s2)
    alpha = math.radians(phase.settle("angular_acceleration_deg_s2", math.degrees(alpha)))
    end_m = phase.settle("altitude_m", _CONFIRM_M)
    divert = Divert(
        0.0,
        max(flight.at.height_m - end_m, 1.0),
        craft.exhaust_speed(hover * craft.thrust_n) / STANDARD_GRAVITY,
        craft.thrust_n / (flight.mass_kg * STANDARD_GRAVITY),
        craft.least_n / craft.thrust_n * (1.0 + reserve),
        min(most, 1.0 - reserve),
        math.radians(phase.given.max_tilt_deg),
        alpha,
        gravity,
    )
    try:
        duration_s = vertical_descent(divert).duration_s
    except NoDivert as error:
        duration_s = _LONGEST_DIVERT_S
        if divert.high_throttle <= hover:
            flight.fall_short(Shortfall("thrust", str(error)))
        elif flight.mass_kg > craft.empty_kg:
            weight_n = gravity * flight.mass_after(flight.mass_kg, 250.0 * gravity, gravity)
            advice = (
                f"Lower {flight.craft.engine_key('min_throttle')} so that the least thrust, now "
                f"{craft.least_n:,.0f} N, is {0.9 * weight_n:,.0f} N."
            )
            flight.fall_short(Shortfall("throttle", f"{error} {advice}"))
    flight.turn(phase, divert.max_tilt, divert.longest_swing_s, burning=True)
    flight.fly(phase, duration_s, gravity * duration_s, Point(end_m))
