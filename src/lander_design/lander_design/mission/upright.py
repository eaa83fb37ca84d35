"""The turn upright: from the gate to the top of the vertical descent."""

import math
from dataclasses import replace

import numpy as np

from lander_design.landing.hover_path import (
    HoverPath,
    Limits,
    path_from_attitude,
    with_margins,
)
from lander_design.mission.descent import Top, require_hover, top_of_descent
from lander_design.mission.flight import STYLES, Flight, Point, clip
from lander_design.mission.keys import PhaseKeys
from lander_design.mission.result import Shortfall

_FIRM = 1.25  # times the thrust that would carry the weight, on a steep approach
_WORST_LOAD = 1.2  # a path that breaks its limits by less is within their margins
_RATE_ROOM = 5.0 / 3.0  # a law's limit, over the planned rate of turn
_UP = np.array([0.0, 0.0, 1.0])
_SHARES = np.linspace(0.0, 1.0, 17)
_SMOOTH = _SHARES**2 * (3.0 - 2.0 * _SHARES)
_WEIGHTS = np.array([1, *[4, 2] * 7, 4, 1]) / 48.0  # Simpson's rule


def gate_before(flight: Flight, phase: PhaseKeys | None, lean: float, mass_kg: float) -> Point:
    """The point from which a smooth turn upright leads to the top of the descent."""
    return _turn_upright(flight, phase, lean, mass_kg)[0]


def _turn_upright(
    flight: Flight, phase: PhaseKeys | None, lean: float, mass_kg: float
) -> tuple[Point, float, float]:
    """The gate, the duration and the velocity change, by flying the turn backwards."""
    gravity, craft = flight.gravity, flight.craft
    steep = phase is not None and phase.law == "convex"
    rate, alpha = _turn_limits(flight, phase, mass_kg)
    lean, firmness = clip(lean, 0.1, 1.45), _FIRM if steep else 1.0
    duration_s = max(1.5 * lean / rate, math.sqrt(12.0 * lean / alpha), 15.0)
    last_kg = flight.mass_after(mass_kg, 1.5 * gravity * duration_s, 1.5 * gravity)
    top = top_of_descent(flight, phase, last_kg)
    most = 0.92 * _most_throttle(flight, mass_kg) if steep else 0.88
    last = max(gravity + top.deceleration_m_s2, firmness * gravity)
    last = clip(last, *craft.comfortable(last_kg, most))
    first = clip(max(firmness * gravity / math.cos(lean), last), *craft.comfortable(mass_kg, most))
    thrust, tilt = first + (last - first) * _SMOOTH, lean * (1.0 - _SMOOTH)
    slowing = np.array([thrust * np.sin(tilt), thrust * np.cos(tilt) - gravity]) * duration_s
    forward, descent = (slowing @ _WEIGHTS).tolist()
    short_by, drop = (slowing @ (_WEIGHTS * _SHARES) * duration_s).tolist()
    height_m = top.height_m + max(top.descent_m_s * duration_s + drop, 0.0)
    gate = Point(height_m, short_by, forward, top.descent_m_s + descent, lean)
    return gate, duration_s, float(thrust @ _WEIGHTS) * duration_s


def _turn_limits(flight: Flight, phase: PhaseKeys | None, mass_kg: float) -> tuple[float, float]:
    """The rate at which to plan the turn, and the angular acceleration that a law may use."""
    spare = flight.craft.handling(mass_kg).burning_rad_s2
    # A flight that starts near the ground has all its errors still to mend, and little time.
    low_start = not any(leg.delta_v_m_s for leg in flight.legs) and not flight.in_orbit
    rate = math.radians(STYLES[-1].turn_deg_s if low_start else flight.style.turn_deg_s)
    if phase and phase.law == "convex":
        # Its path changes the rate in steps, with which the attitude must catch up within 3°.
        rate = min(rate, math.sqrt(2.0 * spare * math.radians(3.0)) / 1.3)
    if phase and not phase.is_open("max_rate_deg_s"):
        rate = math.radians(phase.given.max_rate_deg_s) / _RATE_ROOM
    return rate, min(rate / 2.0, 0.6 * spare)


def _most_throttle(flight: Flight, mass_kg: float) -> float:
    """A fifth is left to feedback, unless the path itself needs it."""
    craft = flight.craft
    usual = 0.98 - craft.thrust_allowance
    needed_n = max(2.2 * flight.gravity * mass_kg, 0.2 * craft.least_n + 0.8 * craft.thrust_n)
    return clip(needed_n / craft.thrust_n, 0.8, max(usual, 1.0 - _range_share(flight) / 6.0))


def _range_share(flight: Flight) -> float:
    return 1.0 - flight.craft.least_n / flight.craft.thrust_n


def hover(flight: Flight, phase: PhaseKeys) -> None:
    flight.tune(phase, horizontal_bandwidth_rad_s=0.2, vertical_bandwidth_rad_s=0.5)
    rate, alpha = _turn_limits(flight, phase, flight.mass_kg)
    rate = math.radians(phase.settle("max_rate_deg_s", math.degrees(rate) * _RATE_ROOM))
    alpha = math.radians(phase.settle("max_angular_acceleration_deg_s2", math.degrees(alpha)))
    earlier = flight.phases[: flight.phases.index(phase)]
    if any(each.law in ("hover", "descend") and not each.skipped for each in earlier):
        top = Top(phase.settle("altitude_m", max(flight.at.height_m, 0.1)) or flight.at.height_m)
        if flight.at.descent_m_s > 0.0 and flight.at.forward_m_s == 0.0:
            phase.skip()  # a timed burn is under way
    else:
        top = _settle_top(flight, phase)
    if phase.skipped:
        return
    away = top.height_m != flight.at.height_m or flight.at.short_by_m
    if away or flight.at.speed_m_s or not flight.legs:
        path = _place_and_join(flight, phase, top, rate, alpha)
        if path.load > _WORST_LOAD:
            flight.fall_short(_no_path(flight, phase, top))
        flight.turn(phase, flight.at.lean_rad, path.duration_s, burning=True)
        duration_s, delta_v = path.duration_s, path.delta_v_m_s
    else:
        duration_s = delta_v = 0.0
    hold_s = 0.0 if top.descent_m_s else phase.given.hold_s
    hold_s = max(min(hold_s, phase.until.peek("time_s", math.inf) - duration_s), 0.0)
    to = Point(top.height_m, descent_m_s=top.descent_m_s)
    flight.fly(phase, duration_s + hold_s, delta_v + flight.gravity * hold_s, to)
    if not top.descent_m_s:
        require_hover(flight, phase)


def _settle_top(flight: Flight, phase: PhaseKeys) -> Top:
    """With the mass that the turn upright will leave."""
    gravity = flight.gravity
    turn_s = 1.5 * abs(flight.at.lean_rad) / _turn_limits(flight, phase, flight.mass_kg)[0]
    delta_v = max(1.5 * gravity * turn_s, flight.at.speed_m_s)
    top = top_of_descent(flight, phase, flight.mass_after(flight.mass_kg, delta_v, 1.5 * gravity))
    if descent := flight.following(phase, "descend"):
        descent.settle("deceleration_m_s2", top.deceleration_m_s2)
    return Top(
        phase.settle("altitude_m", top.height_m) or flight.at.height_m,
        phase.settle("descent_speed_m_s", top.descent_m_s),
        phase.settle("deceleration_m_s2", top.deceleration_m_s2),
    )


def _place_and_join(
    flight: Flight, phase: PhaseKeys, top: Top, rate: float, alpha: float
) -> HoverPath:
    """The path that the `hover` law finds. A flight that starts here starts where that is best."""
    craft, at, gravity = flight.craft, flight.at, flight.gravity
    limits = Limits(
        gravity,
        *with_margins(craft.least_n / flight.mass_kg, craft.thrust_n / flight.mass_kg),
        rate,
        alpha,
        0.5 * min(top.height_m, at.height_m),
        craft.propulsion.exhaust_speed_m_s,
    )
    end = np.outer([top.height_m, -top.descent_m_s, top.deceleration_m_s2], _UP)
    over_site = getattr(phase.given, "over_site", True)

    def path(start: Point) -> HoverPath:
        return path_from_attitude(*_in_space(start, over_site), np.zeros(3), end, limits)

    if not flight.legs:
        drop_m = max(at.height_m - top.height_m, 1.0)
        fall_s = min(2.0 * drop_m / max(at.descent_m_s, 1e-9), 4.0 * math.sqrt(drop_m / gravity))
        lean = math.atan2(1.5 * at.forward_m_s, at.descent_m_s + gravity * fall_s)
        at = replace(at, lean_rad=flight.point(lean))
        if flight.start.is_open("uprange_m"):
            reaches_m = at.forward_m_s * fall_s * np.array([0.2, 0.3, 0.4, 0.55, 0.75, 1.0, 1.5])
            paths = {float(reach): path(replace(at, short_by_m=reach)) for reach in reaches_m}
            best_m = min(paths, key=lambda m: (max(paths[m].load, 1.0), paths[m].delta_v_m_s))
            at = replace(at, short_by_m=flight.place(best_m))
        flight.at = at
    return path(at)


def _in_space(point: Point, over_site: bool = True) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Position, velocity and the thrust's direction, with x forward."""
    return (
        np.array([-point.short_by_m * over_site, 0.0, point.height_m]),
        np.array([point.forward_m_s, 0.0, -point.descent_m_s]),
        np.array([-math.sin(point.lean_rad), 0.0, math.cos(point.lean_rad)]),
    )


def _no_path(flight: Flight, phase: PhaseKeys, top: Top) -> Shortfall:
    at, full = flight.at, flight.craft.thrust_n / flight.mass_kg
    begins = (
        f"Phase {phase.name} begins {at.height_m:,.0f} m up and {at.short_by_m:,.0f} m short of "
        f"the site, at {at.forward_m_s:,.0f} m/s forward and {at.descent_m_s:,.0f} m/s down"
    )
    stop_m = at.descent_m_s**2 / (2.0 * (full - flight.gravity)) if full > flight.gravity else 1e9
    if stop_m > 0.6 * (at.height_m - top.height_m) or full < 1.2 * flight.gravity:
        return Shortfall("thrust", f"{begins}, and the engine cannot stop it above the ground.")
    keys = "start.uprange_m and start.attitude_deg" if not flight.legs else "the gate's keys"
    return Shortfall(
        "path",
        f"{begins}. No path from there to {top.height_m:,.0f} m above the site keeps within the "
        f"engine's range and {phase.key('max_rate_deg_s')}. Change {keys}, or set them to auto.",
    )


def convex(flight: Flight, phase: PhaseKeys) -> None:
    flight.tune(phase, horizontal_bandwidth_rad_s=0.2, vertical_bandwidth_rad_s=0.5)
    craft, mass_kg = flight.craft, flight.mass_kg
    rate, alpha = _turn_limits(flight, phase, mass_kg)
    rate = math.radians(phase.settle("max_rate_deg_s", math.degrees(rate) * _RATE_ROOM))
    most = phase.settle("max_throttle", _most_throttle(flight, mass_kg))
    width = craft.thrust_n / craft.least_n - 1.0
    margin = phase.settle("least_thrust_margin", clip(width / 6.0, 0.0, 0.2))
    top = _settle_top(flight, phase)
    gate, duration_s, delta_v = _turn_upright(flight, phase, flight.at.lean_rad, mass_kg)
    smooth = None
    if not flight.legs or math.dist(_figures(gate), _figures(flight.at)) > 0.1 * gate.height_m:
        smooth = _place_and_join(flight, phase, top, rate, 2.0 * alpha)
        duration_s, delta_v = smooth.duration_s, smooth.delta_v_m_s
    lean_deg = abs(math.degrees(flight.at.lean_rad))
    tilt_deg = phase.settle("max_tilt_deg", clip(lean_deg + 6.0, 60.0, 90.0), digits=2)
    last_kg = flight.mass_after(mass_kg, delta_v, delta_v / duration_s)
    descent_m_s = top.descent_m_s + 30.0 * flight.gravity
    phase.settle("reserve_kg", last_kg - flight.mass_after(last_kg, descent_m_s, flight.gravity))
    tank_m_s = craft.propulsion.exhaust_speed_m_s * math.log(max(mass_kg / craft.empty_kg, 1.0))
    # The polynomial is quick to find, but wastes propellant that may be short.
    if smooth and not (smooth.feasible and (flight.legs or delta_v + descent_m_s < 0.9 * tank_m_s)):
        position, velocity, axis = _in_space(flight.at)
        # These bring in much of SciPy, which would delay the start of every other mission.
        from lander_design.convex.planner import REACHED_M, Planner
        from lander_design.convex.problem import Descent

        problem = Descent(
            position,
            velocity,
            mass_kg,
            least_mass=0.4 * mass_kg,  # the propellant is judged for the whole landing
            gravity=flight.gravity,
            exhaust_speed=craft.propulsion.exhaust_speed_m_s,
            min_thrust=craft.least_n * (1.0 + margin),
            max_thrust=craft.thrust_n * most,
            target=top.height_m * _UP,
            target_velocity=-top.descent_m_s * _UP,
            max_tilt=math.radians(tilt_deg),
            glide_slope=math.radians(phase.given.glide_slope_deg),
            cone_depth=top.height_m,
            max_rate=rate,
            first_direction=axis,
            last_direction=_UP,
        )
        planner = Planner(phase.given.intervals, phase.given.max_iterations)
        path = planner.plan(problem) if flight.thorough else None
        if path and path.miss < max(REACHED_M, flight.limit("max_distance_m")):
            spent = -math.log(1.0 - path.propellant / mass_kg)
            duration_s, delta_v = path.duration, spent * problem.exhaust_speed
        elif smooth.load > _WORST_LOAD:
            flight.fall_short(_no_path(flight, phase, top))
    flight.turn(phase, flight.at.lean_rad, duration_s, burning=True)
    flight.fly(phase, duration_s, delta_v, Point(top.height_m, descent_m_s=top.descent_m_s))


def _figures(point: Point) -> tuple[float, ...]:
    """Metres, with a speed counted as the distance that it covers in ten seconds."""
    return point.height_m, point.short_by_m, 10.0 * point.forward_m_s, 10.0 * point.descent_m_s
