"""From a circular orbit to periselene: the wait, the burn and the transfer."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core import params
from lander_core.compiled.kernel import kernel
from lander_core.interfaces import Onboard, Progress
from lander_core.maths import quaternion
from lander_core.maths.vector import UNIT_X, Array, add_scaled, arr, cross, dot, scale, unit, vec
from lander_core.params import NonNegative, Positive
from lander_core.signals import CYCLE_S, Demand, Estimate
from lander_guidance.firing import Firing
from lander_guidance.orbit.pointing import drift

_MAX_POINTING_DEG = 10.0


class _Approach(params.Params):
    periselene_range_m: NonNegative = 343_500.0
    """Ground distance before the site at which braking starts."""
    slew_s: NonNegative = 90.0
    """The vehicle drifts until this long before the engine lights, and then turns to face back."""


class Deorbit:
    """Waits in a near-circular orbit, then brakes half an orbit before the periselene it wants."""

    class Params(_Approach):
        periselene_m: NonNegative = 15_000.0
        """Above the reference sphere."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        self._settings, self._onboard = settings, onboard
        self._firing = Firing(onboard)
        self._ignition_s = math.inf

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        firing, now_s = self._firing, estimate.stamp_ns / 1e9
        if self._ignition_s == math.inf:
            wait_s = self._time_to_ignition(estimate, progress)
            if wait_s > self._settings.slew_s + CYCLE_S:
                demand = drift(estimate, wait_s - self._settings.slew_s)
                demand.time_to_go_s = wait_s
                return demand
            self._ignition_s = now_s + wait_s
        demand = _face_back(estimate, 0.0)
        demand.time_to_go_s = max(self._ignition_s - now_s, 0.0)
        if firing.end_s < math.inf:
            demand.done = firing.over(now_s)
        elif now_s >= self._ignition_s:
            firing.lit_s = min(firing.lit_s, now_s)
            wanted_s = self._burn_time_s(estimate) - firing.owed_s(estimate.time_s, now_s)
            firing.command(demand, wanted_s, now_s)
            _abort_if_astray(estimate, demand)
        return demand

    def _burn_time_s(self, estimate: Estimate) -> float:
        """At full thrust, until energy and angular momentum give the wanted low point."""
        planet, engine = self._onboard.planet, self._firing.engine
        radius = math.hypot(*estimate.position_inertial)
        climb = float(estimate.position_inertial @ estimate.velocity_inertial) / radius
        level = math.sqrt(max(math.hypot(*estimate.velocity_inertial) ** 2 - climb**2, 0.0))
        low = planet.radius_m + self._settings.periselene_m
        if radius <= low:
            return 0.0
        energy = climb**2 + 2.0 * planet.gm_m3_s2 * (1.0 / low - 1.0 / radius)
        wanted = math.sqrt(energy / ((radius / low) ** 2 - 1.0))
        thrust_n = engine.thrust_n * float(estimate.thrust_gain_body[0])
        return (level - wanted) * estimate.mass_kg / thrust_n

    def _time_to_ignition(self, estimate: Estimate, progress: Progress) -> float:
        planet, settings = self._onboard.planet, self._settings
        radius = math.hypot(*estimate.position_inertial)
        axis = 0.5 * (radius + planet.radius_m + settings.periselene_m)
        transfer_s = math.pi * math.sqrt(axis**3 / planet.gm_m3_s2)
        wait_s = 0.0
        for _ in range(3):  # the planet turns the site a little further during the wait
            angle, rate = _angle_to_braking(
                settings, self._onboard, estimate, progress, wait_s + transfer_s
            )
            # A point too near to turn for is left to the next orbit.
            soonest_s = settings.slew_s if progress.phase_time_s == 0.0 else 0.0
            wait_s = soonest_s + (angle - math.pi - soonest_s * rate) % math.tau / rate
        return wait_s


class Transfer:
    """Drifts down the ellipse, turns to face back, and is done where braking should start."""

    class Params(_Approach):
        pitch_deg: Annotated[float, Field(ge=-80, le=80)] = 8.5
        """Of the thrust above the horizon as braking starts."""
        max_altitude_m: Positive = 50_000.0
        """Arriving higher than this aborts the flight: the deorbit burn has failed."""

    def __init__(self, settings: Params, onboard: Onboard) -> None:
        self._settings, self._onboard = settings, onboard

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        settings = self._settings
        angle, rate = _angle_to_braking(settings, self._onboard, estimate, progress, 0.0)
        left_s = ((angle + 0.5 * math.pi) % math.tau - 0.5 * math.pi) / rate
        if left_s > settings.slew_s + CYCLE_S:
            demand = drift(estimate, left_s - settings.slew_s)
        else:
            demand = _face_back(estimate, math.radians(settings.pitch_deg))
        demand.time_to_go_s = max(left_s, 0.0)
        demand.done = left_s < 1.5 * CYCLE_S
        if demand.done and estimate.altitude_m > settings.max_altitude_m:
            demand.abort = (
                f"The transfer arrives {estimate.altitude_m:.0f} m up, too high to brake."
            )
        return demand


def _angle_to_braking(
    settings: _Approach, onboard: Onboard, estimate: Estimate, progress: Progress, after_s: float
) -> tuple[float, float]:
    """The angle along the orbit to where that point will be, and the orbit's angular rate."""
    planet = onboard.planet
    site = planet.fixed_to_inertial(estimate.time_s + after_s) @ progress.site.position_fixed
    angle, rate = _angle_ahead(estimate.position_inertial, estimate.velocity_inertial, site)
    return angle - settings.periselene_range_m / planet.radius_m, max(rate, 1e-12)


def _abort_if_astray(estimate: Estimate, demand: Demand) -> None:
    """Staying in orbit is better than burning the wrong way."""
    axis, aim = (
        quaternion.rotate(quaternion.quat(q), UNIT_X)
        for q in (estimate.q_inertial_body, demand.q_inertial_body)
    )
    if dot(axis, aim) < math.cos(math.radians(_MAX_POINTING_DEG)):
        demand.abort = (
            f"The engine points over {_MAX_POINTING_DEG:g}° off at the deorbit burn. "
            "A slow vehicle needs a longer slew_s."
        )


def _face_back(estimate: Estimate, pitch: float) -> Demand:
    attitude, rate = _retrograde(estimate.position_inertial, estimate.velocity_inertial, pitch)
    return Demand(attitude, 0.0, rate, np.zeros(3))


@kernel
def _angle_ahead(position: Array, velocity: Array, point: Array) -> tuple[float, float]:
    where = vec(position)
    up = unit(where)
    forward = unit(cross(cross(where, vec(velocity)), where))
    angle = math.atan2(dot(vec(point), forward), dot(vec(point), up))
    return angle, dot(vec(velocity), forward) / dot(where, up)


@kernel
def _retrograde(position: Array, velocity: Array, pitch: float) -> tuple[Array, Array]:
    """X backwards and pitched up, with Z above it so that the radars look down; and its rate."""
    where = vec(position)
    momentum, up = cross(where, vec(velocity)), unit(where)
    right = unit(scale(momentum, -1.0))
    axis = add_scaled(scale(cross(right, up), math.cos(pitch)), up, math.sin(pitch))
    pointed = quaternion.shortest_arc(UNIT_X, axis)
    side = quaternion.rotate_back(pointed, right)
    roll = quaternion.from_rotation_vector((math.atan2(side[2], side[1]), 0.0, 0.0))
    attitude = quaternion.multiply(pointed, roll)
    rate = quaternion.rotate_back(attitude, scale(momentum, 1.0 / dot(where, where)))
    return arr(attitude), arr(rate)
