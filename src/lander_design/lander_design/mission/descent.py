"""The vertical descent and the drop, and where they start."""

import math
from dataclasses import dataclass

from lander_design.landing.hover_path import GENTLE
from lander_design.mission.flight import Flight, Point, clip
from lander_design.mission.keys import PhaseKeys
from lander_design.mission.result import Shortfall

_HOVER_M, _PINPOINT_M, _PINPOINT_M_S = 40.0, 30.0, 2.0  # where a descent starts, if it can hover
_HOVERS_BELOW = 0.85  # least thrust over weight
_TIMED_BURN_S = 15.0  # long enough for navigation's last corrections to be flown out
_WANDER_S = 2.0  # for which the height loop lets an error in speed act


@dataclass(frozen=True)
class Top:
    """Where the vertical descent starts."""

    height_m: float
    descent_m_s: float = 0.0
    deceleration_m_s2: float = 0.0  # above 0 for one timed burn


def top_of_descent(flight: Flight, phase: PhaseKeys | None, mass_kg: float) -> Top:
    """For this `hover` or `convex` phase, and a vehicle of this mass by then."""
    if phase is None:
        return Top(_HOVER_M)
    top = Top(_PINPOINT_M, _PINPOINT_M_S) if phase.law == "convex" else Top(_HOVER_M)
    descent, gravity = flight.following(phase, "descend"), flight.gravity
    if descent and descent.is_open("deceleration_m_s2") and phase.is_open("descent_speed_m_s"):
        last_kg = flight.mass_after(mass_kg, 30.0 * gravity, gravity)
        if not flight.style.hovers or flight.craft.least_n > _HOVERS_BELOW * gravity * last_kg:
            low, high = flight.craft.comfortable(0.5 * (mass_kg + last_kg))
            slowing = max(clip((1.0 + GENTLE) * gravity, low, high) - gravity, 0.01 * gravity)
            end_m, end_m_s = (
                descent.peek("altitude_m", 0.0),
                _final_speed(flight, descent, timed=True),
            )
            height_m = end_m + (end_m_s + 0.5 * slowing * _TIMED_BURN_S) * _TIMED_BURN_S
            height_m = phase.peek("altitude_m", max(height_m, _PINPOINT_M))
            speed = math.sqrt(end_m_s**2 + 2.0 * slowing * max(height_m - end_m, 0.0))
            return Top(height_m, speed, slowing)
    return Top(
        phase.peek("altitude_m", top.height_m),
        phase.peek("descent_speed_m_s", top.descent_m_s),
        phase.peek("deceleration_m_s2", 0.0),
    )


def _ripple_m_s(flight: Flight) -> float:
    """By which the speed swings to either side of its mean, if the engines are pulsed."""
    return 0.5 * flight.craft.propulsion.pulse_n_s / flight.craft.empty_kg


def _final_speed(flight: Flight, phase: PhaseKeys, timed: bool) -> float:
    """Well within the goal's limit, allowing for the ripple of a pulsed engine.

    A timed burn aims lower, since ground that is higher than believed meets it at more speed.
    """
    ripple, limit = _ripple_m_s(flight), flight.limit("max_vertical_speed_m_s")
    return phase.peek(
        "final_speed_m_s", clip(0.7 * limit - ripple, 0.3 * limit, (0.5 if timed else 0.6) * limit)
    )


def _drop_m(flight: Flight) -> float:
    """A fall to nine tenths of the goal's speed, if half the stroke of half the legs takes it.

    A hover on pulses wanders in height, and may end at any point of its ripple.
    """
    ripple, speed = _ripple_m_s(flight), 0.9 * flight.limit("max_vertical_speed_m_s")
    steady_m = speed**2 / (2.0 * flight.gravity)
    height_m = max(steady_m - ripple**2 / (2.0 * flight.gravity) - _WANDER_S * ripple, steady_m / 4)
    if legs := flight.craft.vehicle.legs:
        weights = 0.5 * legs.count * legs.crush_n / (flight.mass_kg * flight.gravity)
        height_m = clip(0.5 * legs.stroke_m * (weights - 1.0), 0.3, height_m)
    return height_m


def descend(flight: Flight, phase: PhaseKeys) -> None:
    at, gravity = flight.at, flight.gravity
    flight.point(0.0)
    end_m = phase.settle("altitude_m", _drop_m(flight), digits=2)
    slowing = phase.settle("deceleration_m_s2", 0.0)
    end_m_s = phase.settle("final_speed_m_s", _final_speed(flight, phase, slowing > 0.0), digits=2)
    # With the engine burning until contact, nothing but the feedback can be left of the miss.
    flight.tune(phase, horizontal_bandwidth_rad_s=0.2 if end_m else 0.35)
    flight.tune(phase, vertical_bandwidth_rad_s=0.5)
    drop_m = max(at.height_m - end_m, 0.01)
    if slowing:
        duration_s = (math.sqrt(end_m_s**2 + 2.0 * slowing * drop_m) - end_m_s) / slowing
        phase.settle("duration_s", duration_s, digits=3)
    else:
        room = 0.8 * (gravity - flight.craft.least_n / flight.mass_kg)
        spare = 0.5 * (flight.craft.thrust_n / flight.mass_kg - gravity)
        # A cubic in height starts down at (6 drop − (4 first + 2 last) T) / T².
        most = max(min(GENTLE * gravity, room, spare), 0.01 * gravity)
        speeds = 2.0 * at.descent_m_s + end_m_s
        duration_s = (math.sqrt(speeds**2 + 6.0 * most * drop_m) - speeds) / most
        if at.descent_m_s > end_m_s:  # slow down steadily, rather than speed up first
            duration_s = min(2.0 * drop_m / (at.descent_m_s + end_m_s), 1.5 * duration_s)
        duration_s = phase.settle("duration_s", duration_s, digits=3)
        duration_s = max(duration_s, math.sqrt(6.0 * drop_m / room) if room > 0.0 else 0.0)
    delta_v = gravity * duration_s + at.descent_m_s - end_m_s
    flight.fly(phase, duration_s, max(delta_v, 0.0), Point(end_m, descent_m_s=end_m_s))
    if not slowing:
        require_hover(flight, phase)


def require_hover(flight: Flight, phase: PhaseKeys, later_s: float = 0.0) -> None:
    """Now, and after hovering this much longer."""
    craft, gravity = flight.craft, flight.gravity
    mass_kg = flight.mass_after(flight.mass_kg, later_s * gravity, gravity)
    weight_n, error = gravity * max(mass_kg, craft.empty_kg), craft.planning.thrust_error
    if craft.least_n * (1.0 + error) > weight_n:
        strong = (
            f", or {error:.0%} more if the engine is strong" if craft.least_n < weight_n else ""
        )
        flight.fall_short(
            Shortfall(
                "throttle",
                f"The vehicle cannot hover, as phase {phase.name} and those after it ask: it will "
                f"come to weigh {weight_n:,.0f} N, and its least thrust is {craft.least_n:,.0f} "
                f"N{strong}. Lower {craft.engine_key('min_throttle')} so that the least thrust "
                f"is {_HOVERS_BELOW * weight_n:,.0f} N, or fly powered-descent or "
                "pinpoint-landing, which can land without hovering.",
            )
        )


def coast(flight: Flight, phase: PhaseKeys) -> None:
    at, gravity = flight.at, flight.gravity
    if phase is not flight.phases[-1] or flight.in_orbit:
        flight.unknown.append(phase.name)
        flight.fly(phase, phase.until.peek("time_s", 0.0), 0.0, at)
        return
    contact_m_s = math.sqrt(at.descent_m_s**2 + 2.0 * gravity * max(at.height_m, 0.0))
    flight.fly(phase, (contact_m_s - at.descent_m_s) / gravity, 0.0, Point(0.0))
