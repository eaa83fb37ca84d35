"""Steer and cut off a burn in the atmosphere, to end at a given speed and path angle.

Each cycle, the accelerometers show how strong the engine and the air really are. The closed form
then gives the constant thrust angle and the remaining time that reach the target.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from transforms3d.quaternions import quat2mat

from lander_core import params
from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard, Progress
from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Positive
from lander_core.signals import Demand, Estimate
from lander_design.burn.model import Controls, Model, Point, drag_acceleration, rates
from lander_guidance.atmosphere.targeting import Burn, Targeting
from lander_guidance.engine import empty_kg
from lander_guidance.firing import Firing
from lander_guidance.orbit.pointing import axis_error, turned_to

_MEMORY_S = 1.0  # of the fit of thrust and density
_PRIOR_M_S2 = 0.2  # the nominal engine and air count as much as one sample of this size
_ANGLE_WEIGHT = 0.3  # with the attitude frozen, 1 m/s of upward miss counts as this much speed
_SLOPE_SPAN_M = 1000.0


class AtmosphericBurn:
    """Turn, and burn to a speed and path angle that hold when the thrust has died away."""

    class Params(params.Params):
        speed_m_s: Positive
        """The target, relative to the rotating planet."""
        path_angle_deg: Annotated[float, Field(gt=-89, lt=89)]
        """The target; positive climbing."""
        beta_deg: Annotated[float, Field(ge=-80, le=80)] = 0.0
        """Thrust angle to the left of the vertical plane, held throughout."""
        freeze_s: NonNegative = 1.0
        """For this long before the cutoff the thrust angle stays, and only the time is adjusted."""
        tolerance_deg: Positive = 5.0
        """The engine lights as soon as body X is this close to the thrust direction."""
        guided: bool = True
        """False keeps the solution for the nominal engine and air, and cuts off by the clock."""

    def __init__(self, target: Params, onboard: Onboard) -> None:
        self._target = target
        self._onboard = onboard
        self._firing = Firing(onboard)
        air = onboard.vehicle.aerodynamics
        self._beta = math.radians(target.beta_deg)
        self._bank = math.radians(air.bank_deg) if air else 0.0
        self._burn = Burn(0.0, 0.0)  # what is left of it at the last estimate's time
        self._last_s = 0.0
        self._attitude: Array | None = None
        # Normal equations of the fit of (real / nominal) - 1 for thrust and density.
        self._normal, self._projected = np.zeros((2, 2)), np.zeros(2)

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        now_s, firing = estimate.stamp_ns / 1e9, self._firing
        at, axes = self._flight_state(estimate)
        model, warning = self._nominal_model(at.altitude), ""
        if firing.lit_s == math.inf:
            if problem := self._plan(model, at, estimate):
                return Demand(estimate.q_inertial_body, abort=problem)
        elif firing.end_s == math.inf:
            fired_s = firing.delivered_s(estimate.time_s) - firing.delivered_s(self._last_s)
            self._burn = Burn(self._burn.alpha, max(self._burn.duration_s - fired_s, 0.0))
            if self._target.guided:
                model = self._fitted(model, at, axes, estimate, fired_s)
                self._burn, warning = self._replan(self._burn, model, at, estimate)
        self._last_s = estimate.time_s

        demand = self._steer(estimate, model, at, axes, self._burn.alpha)
        demand.warning = warning
        if firing.lit_s == math.inf:
            error = axis_error(estimate.q_inertial_body, demand.q_inertial_body)
            if math.degrees(error) > self._target.tolerance_deg:
                return demand
            firing.lit_s = now_s
        if firing.end_s < math.inf:
            demand.done = firing.over(now_s)
        else:
            left_s = self._burn.duration_s - firing.owed_s(estimate.time_s, now_s)
            firing.command(demand, left_s, now_s)
        return demand

    def _plan(self, model: Model, at: Point, estimate: Estimate) -> str:
        """Solve for an ignition in this cycle. Returns what is wrong, if anything."""
        targeting = self._targeting(model, at, estimate, math.inf)
        burn = targeting.solve(targeting.first_guess())
        goal = f"{self._target.speed_m_s:g} m/s at {self._target.path_angle_deg:g}°"
        if burn is None:
            cause = f": {obstacle}" if (obstacle := targeting.obstacle()) else ""
            return f"No burn at a constant thrust angle was found that reaches {goal}{cause}."
        left = at.mass - empty_kg(self._onboard, estimate.released)
        needed = burn.duration_s * model.thrust / model.exhaust_speed
        if needed > left:
            return f"Reaching {goal} needs {needed:.1f} kg of propellant; there is {left:.1f} kg."
        self._burn = burn
        return ""

    def _replan(self, burn: Burn, model: Model, at: Point, estimate: Estimate) -> tuple[Burn, str]:
        owed_s = self._firing.owed_s(estimate.time_s, estimate.stamp_ns / 1e9)
        targeting = self._targeting(model, at, estimate, burn.duration_s - owed_s)
        if burn.duration_s - owed_s <= self._target.freeze_s:
            return targeting.retime(burn, _ANGLE_WEIGHT), ""
        if solved := targeting.solve(burn):
            return solved, ""
        warning = "The burn's target went out of reach; guidance kept its last thrust angle."
        return targeting.retime(burn, _ANGLE_WEIGHT), warning

    def _targeting(self, model: Model, at: Point, estimate: Estimate, left_s: float) -> Targeting:
        """A lagging engine acts like a sharp one that starts and stops one lag later."""
        firing, now_s = self._firing, estimate.stamp_ns / 1e9
        late_s = firing.lag_s + firing.delay_s
        rest_of_cycle_s = min(max(firing.cycle_s - left_s, 0.0), firing.cycle_s)
        return Targeting(
            model,
            at,
            self._beta,
            self._bank,
            coast_before_s=now_s - estimate.time_s + late_s - firing.owed_s(estimate.time_s, now_s),
            coast_after_s=rest_of_cycle_s + firing.tail_s - late_s,
            speed=self._target.speed_m_s,
            path_angle=math.radians(self._target.path_angle_deg),
        )

    def _fitted(
        self, model: Model, at: Point, axes: Array, estimate: Estimate, fired_s: float
    ) -> Model:
        """Scale thrust and density so that they explain the recent specific force."""
        interval_s = estimate.time_s - self._last_s
        if interval_s > 0.0 and np.isfinite(estimate.specific_force_body).all():
            # The IMU's mean belongs to the middle of the interval.
            mass = at.mass + 0.5 * fired_s * model.thrust / model.exhaust_speed
            altitude = at.altitude - 0.5 * interval_s * at.speed * math.sin(at.path_angle)
            drag = drag_acceleration(model, at._replace(altitude=altitude))
            lift = model.lift_to_drag * drag
            air = axes @ (-drag, lift * math.sin(self._bank), lift * math.cos(self._bank))
            columns = np.column_stack(
                [
                    (model.thrust / mass * fired_s / interval_s, 0.0, 0.0),
                    air @ quat2mat(estimate.q_inertial_body),
                ]
            )
            surplus = estimate.specific_force_body - columns.sum(axis=1)
            fading = math.exp(-interval_s / _MEMORY_S)
            self._normal = fading * self._normal + columns.T @ columns
            self._projected = fading * self._projected + columns.T @ surplus
        excess = np.linalg.solve(self._normal + _PRIOR_M_S2**2 * np.eye(2), self._projected)
        return model._replace(
            thrust=model.thrust * max(1.0 + float(excess[0]), 0.1),
            surface_density=model.surface_density * max(1.0 + float(excess[1]), 0.0),
        )

    def _steer(
        self, estimate: Estimate, model: Model, at: Point, axes: Array, alpha: float
    ) -> Demand:
        """Point body X at α and β without rolling, and turn with the velocity."""
        in_plane = math.cos(self._beta)
        aim = axes @ (in_plane * math.cos(alpha), math.sin(self._beta), in_plane * math.sin(alpha))
        last = estimate.q_inertial_body if self._attitude is None else self._attitude
        self._attitude = np.array(plain(turned_to)(last.tolist(), aim.tolist()))
        change = Point(*rates(model, Controls(alpha, self._beta, self._bank), at).tolist())
        pitching = change.path_angle - at.speed * math.cos(at.path_angle) / (
            model.radius + at.altitude
        )
        spin = axes @ (0.0, -pitching, change.heading * math.cos(at.path_angle))
        rate_body = spin @ quat2mat(self._attitude) * (0.0, 1.0, 1.0)
        return Demand(self._attitude, rate_body=rate_body)

    def _flight_state(self, estimate: Estimate) -> tuple[Point, Array]:
        """The closed form's variables, and forward, left and above as inertial columns."""
        planet, position = self._onboard.planet, estimate.position_inertial
        velocity = planet.ground_velocity(position, estimate.velocity_inertial)
        radius, speed = math.hypot(*position), math.hypot(*velocity)
        up, longitude = position / radius, math.atan2(position[1], position[0])
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        north = np.cross(up, east)
        heading = math.atan2(velocity @ north, velocity @ east)
        level = east * math.cos(heading) + north * math.sin(heading)
        climb = math.atan2(velocity @ up, velocity @ level)
        forward, left = level * math.cos(climb) + up * math.sin(climb), np.cross(up, level)
        latitude = math.atan2(up[2], math.hypot(up[0], up[1]))
        at = Point(
            speed, climb, heading, radius - planet.radius_m, 0.0, latitude, float(estimate.mass_kg)
        )
        return at, np.column_stack([forward, left, np.cross(forward, left)])

    def _nominal_model(self, altitude_m: float) -> Model:
        """With the exponential atmosphere that matches the on-board one at this altitude."""
        planet, engine = self._onboard.planet, self._firing
        air, atmosphere = self._onboard.vehicle.aerodynamics, self._onboard.atmosphere
        density, scale_height = 0.0, math.inf
        if air and atmosphere:
            density = atmosphere.density(altitude_m)
            above = atmosphere.density(altitude_m + _SLOPE_SPAN_M)
            if 0.0 < above < density:
                scale_height = max(_SLOPE_SPAN_M / math.log(density / above), altitude_m / 500.0)
        return Model(
            thrust=engine.thrust_n,
            exhaust_speed=engine.exhaust_speed_m_s,
            ballistic_coefficient=air.ballistic_coefficient_kg_m2 if air else 1.0,
            lift_to_drag=air.lift_to_drag if air else 0.0,
            surface_density=density * math.exp(altitude_m / scale_height),
            scale_height=scale_height,
            gm=planet.gm_m3_s2,
            radius=planet.radius_m,
            rotation_rate=planet.rotation_rad_s,
        )
