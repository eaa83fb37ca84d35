"""Braking to a gate: where the gate is, how hard to burn, and where to ignite."""

import math
from dataclasses import dataclass, replace
from types import SimpleNamespace

from lander_core.compiled.plain import plain
from lander_design.landing import steady, terminal
from lander_design.mission.flight import Flight, Point, clip, slew_time_s
from lander_design.mission.keys import PhaseKeys
from lander_design.mission.result import Shortfall
from lander_design.mission.upright import gate_before

_ANALYTIC_SHARE = 0.9  # of full thrust, at ignition, as published
# Times gravity. Below the first, a steady acceleration wastes more than 5% of the velocity
# change. Above the second it saves nothing, and only leaves the vehicle further to turn.
_ANALYTIC_RANGE = (1.95, 3.6)
_MOST_LIFT = 0.9  # share of the thrust, beyond which a burn cannot be steered
_GATE_KEYS = ("altitude_m", "short_by_m", "forward_speed_m_s", "descent_speed_m_s")


@dataclass(frozen=True)
class Braking:
    acceleration: float  # at ignition
    duration_s: float
    range_m: float  # from ignition to the site
    delta_v_m_s: float
    first_lean: float
    gate: Point  # with the lean at which the burn ends
    lift: float  # the greatest share of the thrust that points up


def await_ignition(flight: Flight, phase: PhaseKeys) -> None:
    braking = flight.following(phase, "terminal")
    if not flight.in_orbit:
        phase.skip()
    gate = _settle_gate(flight, [braking, phase] if braking else [phase], phase)
    if phase.skipped:
        return
    burn = _burn(flight, phase, gate)
    if burn is None:
        _no_burn(flight, phase)
        return
    alpha, level = flight.craft.handling(flight.mass_kg).free_rad_s2, 0.5 * math.pi
    in_time = slew_time_s(level - burn.first_lean, alpha) < flight.craft.planning.coast_s
    lean = flight.point(level if in_time else burn.first_lean)
    turn_s = slew_time_s(lean - burn.first_lean, alpha)
    coast_m = flight.at.forward_m_s * max(flight.craft.planning.coast_s, turn_s)
    short_by_m = flight.place(burn.range_m + coast_m)
    coast_s = max(short_by_m - burn.range_m, 0.0) / flight.at.forward_m_s
    flight.turn(phase, lean - burn.first_lean, coast_s, burning=False)
    short_by_m = min(short_by_m, burn.range_m)
    flight.fly(phase, coast_s, 0.0, replace(flight.at, short_by_m=short_by_m))
    if flight.phases[flight.phases.index(phase) + 1 :][:1] != [braking]:
        flight.at = replace(flight.at, lean_rad=burn.first_lean)


def brake(flight: Flight, phase: PhaseKeys) -> None:
    gate = _settle_gate(flight, [phase], None)
    at, craft = flight.at, flight.craft
    waited = [each for each in flight.phases if each.law == "await_ignition" and not each.skipped]
    wait = waited[0] if waited and flight.legs else None
    burn = _burn(flight, wait, gate)
    if not flight.in_orbit:
        usual = gate_before(flight, flight.following(phase, "hover", "convex"), 1.0, flight.mass_kg)
        if burn is None or burn.lift > _MOST_LIFT or at.forward_m_s < 2.0 * usual.forward_m_s:
            phase.skip()  # the vehicle starts about as low and slow as a gate
    if phase.skipped:
        return
    if burn is not None:
        flight.point(burn.first_lean)
        flight.at = at = replace(at, short_by_m=flight.place(burn.range_m))
        if not _steep(at, gate) and abs(at.short_by_m / burn.range_m - 1.0) > 1e-3:
            burn = _fit_range(flight, wait, gate)
    if burn is None or (burn.lift > _MOST_LIFT and not _steep(at, gate)):
        _no_burn(flight, phase)
        return
    if craft.least_n > (_steady_share(flight) - craft.planning.thrust_error) * craft.thrust_n:
        flight.fall_short(_fixed_thrust(flight, burn))
    flight.fly(phase, burn.duration_s, burn.delta_v_m_s, burn.gate)


def usual_range_m(flight: Flight) -> float:
    """Where to start for a law of the user's: as far out as the analytic law would."""
    flight = replace(flight, style=replace(flight.style, analytic=True))
    gate = gate_before(flight, None, 1.0, 0.55 * flight.mass_kg)
    burn = _burn(flight, None, gate) if flight.at.forward_m_s > gate.forward_m_s else None
    return burn.range_m + flight.at.forward_m_s * flight.craft.planning.coast_s if burn else 0.0


def _steep(at: Point, gate: Point) -> bool:
    return at.descent_m_s > at.forward_m_s - gate.forward_m_s or at.height_m < gate.height_m


def _settle_gate(flight: Flight, phases: list[PhaseKeys], wait: PhaseKeys | None) -> Point:
    """The gate depends on the lean at which braking ends, and that lean on the gate.

    A number that the user gives to one of the phases serves for the other as well.
    """

    def chosen(gate: Point) -> Point:
        figures = [gate.height_m, gate.short_by_m, gate.forward_m_s, gate.descent_m_s]
        for phase in reversed(phases):
            figures = [phase.peek(*pair) for pair in zip(_GATE_KEYS, figures, strict=True)]
        return Point(*figures)

    lower = flight.following(phases[0], "hover", "convex")
    lean, gravity = math.radians(60.0), flight.gravity
    mass_kg = flight.mass_after(flight.mass_kg, flight.at.speed_m_s, 3.0 * gravity)
    gate = chosen(Point(*[math.nan] * 4))
    for _ in range(6 if math.isnan(gate.height_m + gate.short_by_m + gate.speed_m_s) else 0):
        gate = chosen(gate_before(flight, lower, lean, mass_kg))
        burn = _burn(flight, wait, gate)
        if burn is None or abs(burn.gate.lean_rad - lean) < math.radians(0.3):
            break
        lean += 0.85 * (burn.gate.lean_rad - lean)
        mass_kg = flight.mass_after(flight.mass_kg, burn.delta_v_m_s, burn.acceleration)
    figures = (gate.height_m, gate.short_by_m, gate.forward_m_s, gate.descent_m_s)
    for phase in reversed(phases):
        settled = [phase.settle(*pair) for pair in zip(_GATE_KEYS, figures, strict=True)]
    is_steady, share = _thrust(flight, wait)
    if wait:
        wait.settle("thrust_share", share)
    for phase in phases:
        phase.settle("steady_thrust", is_steady)
    return Point(*settled)


def _steady_share(flight: Flight) -> float:
    """Full thrust, less what a weak engine and the errors of the start may need."""
    return 0.98 - flight.craft.thrust_allowance


def _thrust(flight: Flight, wait: PhaseKeys | None) -> tuple[bool, float]:
    """Whether the burn holds its thrust rather than its acceleration, and its share at ignition."""
    craft, mass_kg, gravity = flight.craft, flight.mass_kg, flight.gravity
    weakest, strongest = (level * gravity * mass_kg / craft.thrust_n for level in _ANALYTIC_RANGE)
    lighter = (
        flight.mass_after(mass_kg, 1.05 * flight.at.speed_m_s, craft.thrust_n / mass_kg) / mass_kg
    )
    least = 1.1 * craft.least_n / craft.thrust_n
    share = min(max(strongest, least / lighter), _ANALYTIC_SHARE, _steady_share(flight))
    fits = share >= max(weakest, least / lighter) and (flight.style.analytic or share >= strongest)
    is_steady = bool(wait.peek("steady_thrust", not fits)) if wait else not fits
    if is_steady:
        share = min(max(strongest, least), _steady_share(flight))
    return is_steady, wait.peek("thrust_share", share) if wait else share


def _problem(flight: Flight, gate: Point, is_steady: bool, thrust_n: float) -> steady.Burn:
    at, radius = flight.at, flight.radius_m + gate.height_m
    return steady.Burn(
        flight.gm,
        radius,
        flight.ground_speed_m_s,
        flight.craft.exhaust_speed(thrust_n) if is_steady else math.inf,
        (at.short_by_m - gate.short_by_m, 0.0, gate.height_m - at.height_m),
        (at.forward_m_s * radius / (flight.radius_m + at.height_m), 0.0, -at.descent_m_s),
        (gate.forward_m_s, 0.0, -gate.descent_m_s),
    )


def _burn(flight: Flight, wait: PhaseKeys | None, gate: Point) -> Braking | None:
    """At the planned thrust, wherever that must begin."""
    if _steep(flight.at, gate) and not flight.in_orbit:
        return _steep_burn(flight, gate)
    is_steady, share = _thrust(flight, wait)
    thrust_n = share * flight.craft.thrust_n
    acceleration = thrust_n / flight.mass_kg
    return _solve(_problem(flight, gate, is_steady, thrust_n), gate, acceleration, acceleration)


def _fit_range(flight: Flight, wait: PhaseKeys | None, gate: Point) -> Braking | None:
    """With the thrust that reaches the gate from where the vehicle is."""
    craft, is_steady = flight.craft, _thrust(flight, wait)[0] or wait is None
    problem = _problem(flight, gate, is_steady, craft.thrust_n)
    least, most = craft.least_n / flight.mass_kg, craft.thrust_n / flight.mass_kg
    burn = _solve(problem, gate, least, most * (1.0 - craft.thrust_allowance))
    if burn and abs(burn.range_m - flight.at.short_by_m) > 1e-3 * burn.range_m + 10.0:
        near = burn.range_m > flight.at.short_by_m
        flight.fall_short(
            Shortfall(
                "range",
                f"Braking needs {burn.range_m / 1e3:,.1f} km at {'full' if near else 'least'} "
                f"thrust, and the start is {flight.at.short_by_m / 1e3:,.1f} km from the site. "
                f"{'Raise' if near else 'Lower'} start.uprange_m, or set it to auto.",
            )
        )
    return burn


def _solve(problem: steady.Burn, gate: Point, least: float, most: float) -> Braking | None:
    W, T, overshoot_m = plain(steady.solve)(problem, most, 0.0, least, most)
    if math.isnan(T):
        return None
    c, motion = problem.exhaust_speed, plain(steady.motion)
    first = motion(problem, W, T, 0.0, problem.velocity[0])[1]
    last = motion(problem, W, T, T, gate.forward_m_s)[1]
    return Braking(
        W,
        T,
        problem.to_gate[0] + overshoot_m + gate.short_by_m,
        -c * math.log(1.0 - W * T / c) if c < math.inf else W * T,
        math.acos(clip(first, -1.0, 1.0)),
        replace(gate, lean_rad=math.acos(clip(last, -1.0, 1.0))),
        max(plain(steady.predict)(problem, W, T)[2], abs(first), last),
    )


def _steep_burn(flight: Flight, gate: Point) -> Braking | None:
    """The analytic law itself, which needs no forward speed."""
    at, plan = flight.at, SimpleNamespace(yaw=0.0)
    drop_m, short_by_m = at.height_m - gate.height_m, at.short_by_m
    if flight.start.is_open("uprange_m") and not flight.legs:
        slope = (at.forward_m_s + gate.forward_m_s) / max(at.descent_m_s + gate.descent_m_s, 1.0)
        short_by_m = gate.short_by_m + slope * drop_m
    found = plain(terminal.solve)(
        plan,
        (short_by_m - gate.short_by_m, 0.0, -drop_m),
        (at.forward_m_s, 0.0, -at.descent_m_s),
        (gate.forward_m_s, 0.0, -gate.descent_m_s),
        flight.gravity,
        True,
    )
    if not found or plan.acceleration * flight.mass_kg > flight.craft.thrust_n:
        return None
    W, T, back = plan.acceleration, plan.time_to_go, -math.cos(plan.yaw)
    first, last = (back * (0.5 * math.pi - plan.pitch - plan.pitch_rate * t) for t in (0.0, T))
    return Braking(W, T, short_by_m, W * T, first, replace(gate, lean_rad=last), 1.0)


def _no_burn(flight: Flight, phase: PhaseKeys) -> None:
    if flight.in_orbit:
        flight.place(1e5)
        flight.fall_short(Shortfall("thrust", "The engine cannot hold the height while it brakes."))
    flight.guess(phase)


def _fixed_thrust(flight: Flight, burn: Braking) -> Shortfall:
    craft, error = flight.craft, flight.craft.planning.thrust_error
    return Shortfall(
        "throttle",
        f"The thrust cannot be varied enough: its least is {craft.least_n / craft.thrust_n:.0%} "
        f"of full, so an engine {error:.0%} off would miss by {error * burn.range_m / 1e3:,.0f} "
        f"km. Lower {craft.engine_key('min_throttle')} to "
        f"{_steady_share(flight) - 2.0 * error:.2f}, or give {craft.engine_key('pulsed')} if it "
        "can be switched on and off.",
    )
