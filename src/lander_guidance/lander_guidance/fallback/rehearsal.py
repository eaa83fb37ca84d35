"""Flying the rest of a mission in advance, on board, to see how it would end.

Copies of the real laws steer a point mass, which turns as quickly as control turns the vehicle.
It knows only the estimate, the nominal vehicle and the map, and has no sensors and no air.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.layouts import RUNNING
from lander_core.compiled.loop import Loop
from lander_core.compiled.plain import plain
from lander_core.compiled.stage import STOP
from lander_core.errors import LanderError
from lander_core.maths.vector import Array, turn_about_z
from lander_core.planet import ground_velocity, point_mass_gravity
from lander_core.scenario import Phase
from lander_core.stages import (
    ATTEND,
    NEXT,
    UNIT_X,
    Record,
    Stage,
    add,
    add_scaled,
    conjugate,
    dot,
    from_rotation_vector,
    ground_height,
    handle_of,
    kernel,
    multiply,
    norm,
    normalise,
    put,
    quat,
    record,
    rotate,
    scale,
    sub,
    to_rotation_vector,
    unit,
    vec,
)
from lander_guidance.engine import empty_kg, main_engine
from lander_guidance.fallback.handling import attitude_limits
from lander_guidance.height import trusted_height
from lander_guidance.landing.tracking import turn_with_planet
from lander_guidance.mission import Mission
from lander_models.free_flight import periapsis_radius

_LONGEST_S = 20_000.0
_MARGIN = 0.85  # of the limits at contact: the real flight has noise as well
_RESERVE_SHARE, _RESERVE_S = 0.01, 4.0  # of the propellant burnt, and of hovering
_CLEARANCE_S = 0.3  # a pass must be higher than this times the speed over the ground
_MAP_ERROR_M = 5_000.0  # what the map is wrong by here fades over this distance
_POINTING_GAIN_1_S = 0.8
_CYCLES_A_POINT = 25  # of the path


@dataclass(frozen=True)
class Ending:
    safe: bool  # down within the limits, or in orbit after a fallback
    impact_m_s: float = math.inf  # of contact, or of the fall from where the tank ran dry
    scanned: bool = False  # a law asked for a sensor's scan on the way
    path_fixed: Array = field(default_factory=lambda: np.zeros((0, 3)))
    duration_s: float = 0.0
    left_kg: float = 0.0  # of propellant

    @property
    def landed(self) -> bool:
        return self.safe and self.impact_m_s < math.inf


class Rehearsal:
    def __init__(self, software: FlightSoftware) -> None:
        self._onboard = onboard = software.onboard
        self._limits = software.landing_limits
        engine, vehicle = main_engine(onboard), onboard.vehicle
        rate, acceleration, braking = attitude_limits(vehicle, software.control)
        self._craft = record(
            cycle_s=vehicle.cycle_s,
            full_n=engine.thrust_n,
            least_n=engine.least_thrust_n,
            full_exhaust_speed=engine.exhaust_speed_m_s,
            least_exhaust_speed=engine.least_exhaust_speed_m_s,
            max_rate=rate,
            max_acceleration=acceleration,
            braking=braking,
            terrain=handle_of(onboard.terrain),
            radius_m=onboard.planet.radius_m,
            standing_m=vehicle.standing_height_m(vehicle.dry_mass_kg),
            empty_kg=0.0,
            stop_s=0.0,
            start=(0.0, 0.0, 0.0),
            map_error_m=math.nan,
            sigmas=0.0,
            height_m=0.0,  # above the ground as it is rehearsed
            scanned=False,
        )

    def fly(
        self,
        mission: Mission,
        sigmas: float = 0.0,
        fallback: Phase | None = None,
        after_s: float = 0.0,
    ) -> Ending:
        """Fly this copy of a mission to its end, or for `after_s` and then on a fallback.

        The ground is higher than the laws are told by `sigmas` of the height's deviation. A wait
        fails if it leads into a phase that has other fallbacks.
        """
        craft, estimate = self._craft, mission.bus.record.estimate
        first_kg, phase = estimate.mass_kg, mission.phase
        craft.empty_kg = empty_kg(self._onboard, estimate.released)
        craft.start, craft.map_error_m = estimate.position_inertial, math.nan
        craft.sigmas, craft.scanned = sigmas, False
        estimate.scan, estimate.gravity_anomaly_inertial = 0, 0.0
        loop = Loop([*mission.stages, Stage(_move, craft, lambda _: STOP)], mission.bus)

        time_s, position = np.asarray(estimate)["time_s"], estimate.position_inertial
        path = [(time_s.item(), *position.tolist())]

        def run(for_s: float) -> None:
            craft.stop_s = estimate.time_s + for_s
            going = True
            while going:
                going = loop.run(_CYCLES_A_POINT)
                path.append((time_s.item(), *position.tolist()))

        try:
            if after_s:
                run(after_s)
                if mission.phase.fallback != phase.fallback or estimate.time_s < craft.stop_s:
                    return Ending(False)
            if fallback:
                mission.turn_to(fallback, "A rehearsal.")
            run(_LONGEST_S)
        except LanderError:  # a law that fails here may not in the real flight
            return Ending(False)
        points = np.array(path)
        path_fixed = turn_with_planet(self._onboard, points[:, 1:], -points[:, 0])
        return replace(
            self._judge(mission, first_kg),
            path_fixed=path_fixed,
            duration_s=float(points[-1, 0] - points[0, 0]),
            left_kg=float(estimate.mass_kg - craft.empty_kg),
        )

    def _judge(self, mission: Mission, first_kg: float) -> Ending:
        planet, limits, craft = self._onboard.planet, self._limits, self._craft
        estimate = mission.bus.read_estimate()
        position, velocity = estimate.position_inertial, estimate.velocity_inertial
        gravity = planet.gm_m3_s2 / float(position @ position)
        reserve_kg = _RESERVE_SHARE * (first_kg - estimate.mass_kg)
        reserve_kg += _RESERVE_S * estimate.mass_kg * gravity / craft.full_exhaust_speed
        fuelled = estimate.mass_kg - craft.empty_kg > reserve_kg
        if mission.bus.record.guidance.status != RUNNING:
            lowest = plain(periapsis_radius)(planet.gm_m3_s2, position.tolist(), velocity.tolist())
            return Ending(mission.fallen_back and lowest > planet.radius_m and fuelled)
        up = position / np.linalg.norm(position)
        over_ground = planet.ground_velocity(position, velocity)
        sink, speed = -float(over_ground @ up), float(np.linalg.norm(over_ground))
        height = max(craft.height_m, 0.0)
        upright = up @ plain(rotate)(estimate.q_inertial_body.tolist(), UNIT_X)
        gentle = (
            height == 0.0
            and sink < limits.max_vertical_speed_m_s
            and speed**2 - sink**2 < (_MARGIN * limits.max_horizontal_speed_m_s) ** 2
            and upright > math.cos(math.radians(_MARGIN * limits.max_tilt_deg))
        )
        impact = math.sqrt(speed**2 + 2.0 * gravity * height)
        return Ending(bool(gentle and fuelled), impact, bool(craft.scanned))


@kernel
def _move(craft: Record, bus: Record) -> int:
    """One cycle of the point mass, whose state is the estimate. ATTEND ends the rehearsal."""
    estimate, demand, frame = bus.estimate, bus.demand, bus.progress.site_frame
    if bus.guidance.status != RUNNING:
        return ATTEND
    if math.isnan(craft.map_error_m):
        craft.map_error_m = estimate.altitude_m - _height_on_map(craft, bus)
    craft.scanned = craft.scanned or demand.trigger != 0
    step, thrust_n = craft.cycle_s, 0.0
    if demand.thrust_n > 0.0:
        thrust_n = min(max(demand.thrust_n, craft.least_n), craft.full_n)
    elif not demand.hold_attitude:
        step = max(demand.cycle_s, step)
    share = (thrust_n - craft.least_n) / max(craft.full_n - craft.least_n, 1e-9)
    exhaust = (1.0 - share) * craft.least_exhaust_speed + share * craft.full_exhaust_speed
    force = scale(vec(estimate.thrust_gain_body), thrust_n * min(demand.cutoff_s / step, 1.0))
    push = rotate(quat(estimate.q_inertial_body), scale(force, 1.0 / estimate.mass_kg))
    estimate.mass_kg -= norm(force) * step / exhaust
    _turn(craft, bus, step)

    position, velocity = vec(estimate.position_inertial), vec(estimate.velocity_inertial)
    position = add_scaled(position, velocity, 0.5 * step)
    velocity = add_scaled(velocity, add(push, point_mass_gravity(frame.gm, position)), step)
    position = add_scaled(position, velocity, 0.5 * step)
    put(estimate.position_inertial, position)
    put(estimate.velocity_inertial, velocity)
    estimate.time_s += step
    estimate.stamp_ns += round(step * 1e9)
    fading = math.exp(-norm(sub(position, vec(craft.start))) / _MAP_ERROR_M)
    estimate.altitude_m = _height_on_map(craft, bus) + fading * craft.map_error_m

    over_ground, up = ground_velocity(frame.rotation_rate, position, velocity), unit(position)
    level_speed = norm(add_scaled(over_ground, up, -dot(over_ground, up)))
    height = trusted_height(bus, craft.standing_m)
    craft.height_m = height - craft.sigmas * bus.progress.height_sigma_m
    clear = craft.height_m > _CLEARANCE_S * max(level_speed - 1.0, 0.0)
    flying = clear and estimate.mass_kg > craft.empty_kg
    return NEXT if flying and estimate.time_s < craft.stop_s else ATTEND


@kernel
def _height_on_map(craft: Record, bus: Record) -> float:
    position = vec(bus.estimate.position_inertial)
    fixed = turn_about_z(position, -bus.progress.site_frame.rotation_rate * bus.estimate.time_s)
    ground = craft.radius_m + ground_height(craft.terrain, fixed)
    return float(norm(position) - ground - craft.standing_m)


@kernel
def _turn(craft: Record, bus: Record, step: float) -> None:
    attitude, rate = quat(bus.estimate.q_inertial_body), vec(bus.estimate.rate_body)
    if bus.demand.hold_attitude:
        error = multiply(conjugate(attitude), quat(bus.demand.q_inertial_body))
        turn = to_rotation_vector(error)
        closing = min(_POINTING_GAIN_1_S * norm(turn), math.sqrt(2.0 * craft.braking * norm(turn)))
        wanted = add_scaled(
            rotate(error, vec(bus.demand.rate_body)), unit(turn), min(closing, craft.max_rate)
        )
        change = sub(wanted, rate)
        rate = add_scaled(rate, unit(change), min(norm(change), craft.max_acceleration * step))
    put(bus.estimate.rate_body, rate)
    turned = multiply(attitude, from_rotation_vector(scale(rate, step)))
    put(bus.estimate.q_inertial_body, normalise(turned))
