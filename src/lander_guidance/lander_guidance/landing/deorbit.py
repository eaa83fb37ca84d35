"""From a circular orbit to periselene: the wait, the burn and the transfer."""

import math
from typing import Annotated

from pydantic import Field

from lander_core import params
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import turn_about_z
from lander_core.params import AUTO, NonNegative, Positive
from lander_core.signals import Estimate
from lander_core.stages import (
    ATTEND,
    NEXT,
    UNIT_X,
    Record,
    Vec,
    add_scaled,
    code,
    cross,
    dot,
    from_rotation_vector,
    kernel,
    multiply,
    norm,
    put,
    quat,
    rotate,
    rotate_back,
    scale,
    shortest_arc,
    unit,
    vec,
)
from lander_guidance import firing
from lander_guidance.law import Advice, Law
from lander_guidance.orbit.pointing import drift_cycle_s

_MAX_POINTING_DEG = 10.0
_ASTRAY = code(
    f"The engine points over {_MAX_POINTING_DEG:g}° off at the deorbit burn. "
    "A slow vehicle needs a longer slew_s."
)


class _Approach(params.Params):
    periselene_range_m: Annotated[NonNegative, AUTO] = 343_500.0
    """Ground distance before the site at which braking starts."""
    slew_s: Annotated[NonNegative, AUTO] = 90.0
    """The vehicle drifts until this long before the engine lights, and then turns to face back."""


class Deorbit(Law):
    """Waits in a near-circular orbit, then brakes half an orbit before the periselene it wants."""

    class Params(_Approach):
        periselene_m: NonNegative = 15_000.0
        """Above the reference sphere."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(
            _deorbit,
            onboard,
            braking_angle=settings.periselene_range_m / onboard.planet.radius_m,
            slew_s=settings.slew_s,
            low_radius=onboard.planet.radius_m + settings.periselene_m,
            firing=firing.Firing(onboard).as_record(),
            ignition_s=math.inf,
        )


@kernel
def _deorbit(state: Record, bus: Record) -> int:
    demand, burn, now_s = bus.demand, state.firing, bus.estimate.stamp_ns / 1e9
    if state.ignition_s == math.inf:
        demand.time_to_go_s = wait_s = _time_to_ignition(state, bus)
        if wait_s > state.slew_s + state.cycle_s:
            _drift(bus, drift_cycle_s(wait_s - state.slew_s, state.cycle_s))
            return NEXT
        state.ignition_s = now_s + wait_s
    axis = _face_back(bus, 0.0)
    demand.time_to_go_s = max(state.ignition_s - now_s, 0.0)
    if burn.end_s < math.inf:
        demand.done = firing.over(burn, now_s)
    elif now_s >= state.ignition_s:
        burn.lit_s = min(burn.lit_s, now_s)
        wanted_s = _burn_time_s(state, bus) - firing.owed_s(burn, bus.estimate.time_s, now_s)
        firing.command(burn, demand, wanted_s, now_s)
        # Staying in orbit is better than burning the wrong way.
        pointed = rotate(quat(bus.estimate.q_inertial_body), UNIT_X)
        if dot(pointed, axis) < math.cos(math.radians(_MAX_POINTING_DEG)):
            demand.abort = _ASTRAY
    return NEXT


@kernel
def _burn_time_s(state: Record, bus: Record) -> float:
    """At full thrust, until energy and angular momentum give the wanted low point."""
    position, velocity = vec(bus.progress.position_inertial), vec(bus.estimate.velocity_inertial)
    radius, low = norm(position), state.low_radius
    if radius <= low:
        return 0.0
    climb = dot(position, velocity) / radius
    level = norm(cross(position, velocity)) / radius
    energy = climb**2 + 2.0 * bus.progress.site_frame.gm * (1.0 / low - 1.0 / radius)
    wanted = math.sqrt(energy / ((radius / low) ** 2 - 1.0))
    thrust_n = state.firing.thrust_n * bus.estimate.thrust_gain_body[0]
    return float((level - wanted) * bus.estimate.mass_kg / thrust_n)


@kernel
def _time_to_ignition(state: Record, bus: Record) -> float:
    axis = 0.5 * (norm(vec(bus.progress.position_inertial)) + state.low_radius)
    transfer_s = math.pi * math.sqrt(axis**3 / bus.progress.site_frame.gm)
    # A point too near to turn for is left to the next orbit.
    soonest_s = state.slew_s if bus.progress.phase_time_s == 0.0 else 0.0
    wait_s = 0.0
    for _ in range(3):  # the planet turns the site a little further during the wait
        angle, rate = _angle_to_site(bus, wait_s + transfer_s)
        angle -= state.braking_angle + math.pi
        wait_s = soonest_s + (angle - soonest_s * rate) % (2.0 * math.pi) / rate
    return wait_s


class Transfer(Law):
    """Drifts down the ellipse, turns to face back, and is done where braking should start."""

    class Params(_Approach):
        pitch_deg: Annotated[float, Field(ge=-80, le=80), AUTO] = 8.5
        """Of the thrust above the horizon as braking starts."""
        max_altitude_m: Positive = 50_000.0
        """Arriving higher than this aborts the flight: the deorbit burn has failed."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        super().__init__(
            _transfer,
            onboard,
            braking_angle=settings.periselene_range_m / onboard.planet.radius_m,
            slew_s=settings.slew_s,
            pitch=math.radians(settings.pitch_deg),
        )
        self._settings = settings

    def conclude(self, estimate: Estimate, progress: Progress) -> Advice | None:
        if estimate.altitude_m <= self._settings.max_altitude_m:
            return None
        return Advice(
            abort=f"The transfer arrives {estimate.altitude_m:.0f} m up, too high to brake."
        )


@kernel
def _transfer(state: Record, bus: Record) -> int:
    angle, rate = _angle_to_site(bus, 0.0)
    quarter = 0.5 * math.pi  # a point less than this far behind has been passed
    left_s = ((angle - state.braking_angle + quarter) % (2.0 * math.pi) - quarter) / rate
    if left_s > state.slew_s + state.cycle_s:
        _drift(bus, drift_cycle_s(left_s - state.slew_s, state.cycle_s))
    else:
        _face_back(bus, state.pitch)
    bus.demand.time_to_go_s = max(left_s, 0.0)
    bus.demand.done = left_s < 1.5 * state.cycle_s
    return ATTEND if bus.demand.done else NEXT


@kernel
def _angle_to_site(bus: Record, after_s: float) -> tuple[float, float]:
    """The angle along the orbit to where the site will be, and the orbit's angular rate."""
    frame = bus.progress.site_frame
    site = turn_about_z(vec(frame.origin), frame.rotation_rate * (bus.estimate.time_s + after_s))
    position, velocity = vec(bus.progress.position_inertial), vec(bus.estimate.velocity_inertial)
    up, forward = unit(position), unit(cross(cross(position, velocity), position))
    angle = math.atan2(dot(site, forward), dot(site, up))
    return angle, max(dot(velocity, forward) / norm(position), 1e-12)


@kernel
def _drift(bus: Record, cycle_s: float) -> None:
    put(bus.demand.q_inertial_body, quat(bus.estimate.q_inertial_body))
    bus.demand.hold_attitude, bus.demand.cycle_s = False, cycle_s


@kernel
def _face_back(bus: Record, pitch: float) -> Vec:
    """Point X backwards and pitched up, with Z above it so that the radars look down. Returns X."""
    position = vec(bus.progress.position_inertial)
    momentum, up = cross(position, vec(bus.estimate.velocity_inertial)), unit(position)
    right = unit(scale(momentum, -1.0))
    axis = add_scaled(scale(cross(right, up), math.cos(pitch)), up, math.sin(pitch))
    pointed = shortest_arc(UNIT_X, axis)
    side = rotate_back(pointed, right)
    attitude = multiply(pointed, from_rotation_vector((math.atan2(side[2], side[1]), 0.0, 0.0)))
    put(bus.demand.q_inertial_body, attitude)
    put(bus.demand.rate_body, rotate_back(attitude, scale(momentum, 1.0 / dot(position, position))))
    return axis
