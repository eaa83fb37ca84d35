"""Giving up a landing: staying in orbit, or burning back into one."""

import math

from lander_core import params
from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard, Progress
from lander_core.params import Positive
from lander_core.signals import Estimate
from lander_core.stages import (
    ATTEND,
    NEXT,
    UNIT_X,
    ZERO,
    Record,
    add_scaled,
    dot,
    kernel,
    norm,
    quat,
    rotate,
    scale,
    unit,
    vec,
)
from lander_guidance.engine import main_engine
from lander_guidance.fallback.handling import pulse_below_least
from lander_guidance.law import Advice, Law
from lander_guidance.steering import point_thrust
from lander_models.free_flight import periapsis_radius

# The lowest point that a burn aims for, and the height at which it ends, as multiples of the least.
_AIM, _INSERTION = 1.4, 1.6
_ENOUGH = 1.2  # an orbit whose lowest point is at this multiple needs no burn
_SHORTEST_S = 20.0  # of the time to go, which keeps the gains finite
_LEAD_RAD = 0.5  # how far the command may run ahead of the vehicle


class AbortToOrbit(Law):
    """Ends the flight as `aborted` in a safe orbit. If the vehicle is in one, it burns nothing."""

    class Params(params.Params):
        min_periapsis_m: Positive = 10_000.0
        """The orbit's lowest point must be this far above the reference sphere. The law keeps a
        margin for navigation's errors."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        engine, radius = main_engine(onboard), onboard.planet.radius_m
        super().__init__(
            _climb_to_orbit,
            onboard,
            enough_radius=radius + _ENOUGH * settings.min_periapsis_m,
            aim_radius=radius + _AIM * settings.min_periapsis_m,
            end_radius=radius + _INSERTION * settings.min_periapsis_m,
            full_n=engine.thrust_n,
            least_n=engine.least_thrust_n,
            exhaust_speed=engine.exhaust_speed_m_s,
            burning=False,
            owed_n_s=0.0,
        )

    def conclude(self, estimate: Estimate, progress: Progress) -> Advice:
        planet = self.onboard.planet
        lowest = plain(periapsis_radius)(
            planet.gm_m3_s2,
            estimate.position_inertial.tolist(),
            estimate.velocity_inertial.tolist(),
        )
        action = "went back to" if self.state.burning else "stays in"
        height = f"{(lowest - planet.radius_m) / 1000:.1f} km"
        return Advice(abort=f"The vehicle {action} an orbit whose lowest point is {height} up.")


@kernel
def _climb_to_orbit(state: Record, bus: Record) -> int:
    """Height is a cubic in time that ends level. The rest of the thrust gains the speed."""
    estimate, gm = bus.estimate, bus.progress.site_frame.gm
    position, velocity = vec(estimate.position_inertial), vec(estimate.velocity_inertial)
    wanted = state.aim_radius if state.burning else state.enough_radius
    if periapsis_radius(gm, position, velocity) > wanted:
        bus.demand.done = True
        return ATTEND
    radius, up = norm(position), unit(position)
    if not state.burning:
        state.burning, state.end_radius = True, max(state.end_radius, radius)
    climb, rise = dot(velocity, up), state.end_radius - radius
    level = add_scaled(velocity, up, -climb)
    speed, forward = norm(level), unit(level)
    most = state.full_n * norm(vec(estimate.thrust_gain_body)) / estimate.mass_kg

    gain = math.sqrt(gm * state.end_radius) / radius - speed  # to the circular orbit's momentum
    burning_s = -state.exhaust_speed / most * math.expm1(-gain / state.exhaust_speed)
    T = max(burning_s, math.sqrt(6.0 * abs(rise) / (0.25 * most)), _SHORTEST_S)
    weight = gm / radius**2 - speed**2 / radius
    lift = min(max(6.0 * rise / T**2 - 4.0 * climb / T + weight, -0.5 * most), most)
    push = math.sqrt(most**2 - lift**2)
    if burning_s < T:
        push = min(push, max(3.0 * gain / T, abs(lift)))

    # The thrust swings over through the vertical, where it holds the vehicle up.
    axis = rotate(quat(estimate.q_inertial_body), UNIT_X)
    pitch = 0.5 * math.pi - math.atan2(dot(axis, forward), dot(axis, up))  # from forward
    aim = math.atan2(lift, push)
    command = min(max(aim, pitch - _LEAD_RAD), pitch + _LEAD_RAD)
    point_thrust(bus, add_scaled(scale(forward, math.cos(command)), up, math.sin(command)), ZERO)
    useful = push * math.cos(pitch) + lift * math.sin(pitch)
    thrust_n = state.full_n * useful / most
    if pitch < 0.6 * math.pi and climb < 0.0 < lift:
        thrust_n = max(thrust_n, state.full_n * min(lift / most, 1.0))
    bus.demand.thrust_n = min(max(thrust_n, 0.0), state.full_n)
    pulse_below_least(state, bus.demand)
    bus.demand.time_to_go_s = T
    return NEXT
