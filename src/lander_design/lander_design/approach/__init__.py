"""`lander design approach`: the terminal law's first cycle, and a point-mass flight under it."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from lander_core.maths.vector import Array, Vec, scale, sub, vec
from lander_core.params import NonNegative, Params, Positive, Triple
from lander_core.planet import Planet, point_mass_gravity
from lander_core.vehicle import STANDARD_GRAVITY
from lander_design.landing import terminal
from lander_design.result import Design

__all__ = ["Inputs", "design"]

_MAX_STEPS = 100_000
_COLUMNS = (
    *("time_s", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"),
    *("mass_kg", "thrust_n", "pitch_deg", "yaw_deg"),
)


class Inputs(Params):
    """Axes are north, west and up from the landing site."""

    position_m: Triple = (70_000.0, -70_000.0, 10_000.0)
    """At ignition."""
    velocity_m_s: Triple = (-700.0, 700.0, -50.0)
    """At ignition."""
    target_position_m: Triple = (0.0, 0.0, 2_000.0)
    """Where the burn ends."""
    target_velocity_m_s: Triple = (0.0, 0.0, 0.0)
    """When the burn ends."""
    mode: Literal["quadratic", "cubic"] = "quadratic"
    """The published quadratic for the time to go, or the full cubic."""
    mass_kg: Positive = 900.0
    """At ignition."""
    isp_s: Positive = 319.0
    """Specific impulse."""
    min_thrust_n: NonNegative = 3_500.0
    """Least thrust of the engine."""
    max_thrust_n: Positive = 4_800.0
    """Greatest thrust of the engine."""
    limit_thrust: bool = False
    """Hold the flight to that range, instead of only reporting where it leaves it."""
    gravity_m_s2: NonNegative = 1.62
    """Over flat ground."""
    moon: Literal["flat", "round"] = "flat"
    """What the point mass flies over. The round Moon does not rotate."""
    curvature_correction: bool = False
    """Let the law allow for the round Moon."""
    step_s: Annotated[float, Field(ge=0.01, le=10)] = 0.1
    """The guidance cycle."""
    freeze_s: NonNegative = 5.0
    """The plan is no longer solved again below this time to go."""

    @model_validator(mode="after")
    def _consistent(self) -> "Inputs":
        if self.min_thrust_n > self.max_thrust_n:
            raise ValueError("expected min_thrust_n to be at most max_thrust_n")
        if self.curvature_correction and self.moon == "flat":
            raise ValueError("curvature_correction needs moon: round")
        return self


def design(inputs: Inputs) -> Design:
    flight = _Flight(inputs)
    if not flight.replan():
        advice = "; a steep approach needs mode: cubic" if inputs.mode == "quadratic" else ""
        return Design(reason=f"No time to go brings this state to the target{advice}.")
    plan = flight.plan
    acceleration, time_to_go = float(plan.acceleration), float(plan.time_to_go)
    first_thrust = acceleration * inputs.mass_kg
    last_thrust = terminal.final_thrust(
        acceleration, time_to_go, inputs.mass_kg, flight.exhaust_speed
    )
    result = Design(
        {
            "time_to_go_s": time_to_go,
            "acceleration_m_s2": acceleration,
            "pitch_deg": math.degrees(plan.pitch),
            "yaw_deg": math.degrees(plan.yaw),
            "pitch_rate_deg_s": math.degrees(plan.pitch_rate),
            "yaw_rate_deg_s": math.degrees(plan.yaw_rate),
            "q_site_body": list(terminal.attitude(plan, 0.0)),
            "rate_body_rad_s": [float(rate) for rate in terminal.body_rate(plan)],
            "predicted_final_thrust_n": last_thrust,
        }
    )
    if first_thrust > inputs.max_thrust_n:
        result.reason = (
            f"The approach needs {first_thrust:,.0f} N, and the engine gives "
            f"{inputs.max_thrust_n:,.0f} N."
        )
        return result
    if time_to_go > 0.0 and last_thrust < inputs.min_thrust_n:
        result.warnings.append(
            f"At constant acceleration the thrust would end at {last_thrust:,.0f} N, below the "
            f"engine's least, {inputs.min_thrust_n:,.0f} N."
        )
    flight.fly(result)
    return result


class _Flight:
    """A point mass with perfect navigation and attitude. `state` is position, velocity, mass."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._moon = Planet()
        self._centre = np.array([0.0, 0.0, -self._moon.radius_m])
        self._target_radius = self._moon.radius_m + inputs.target_position_m[2]
        self.exhaust_speed = inputs.isp_s * STANDARD_GRAVITY
        self.plan = terminal.new_plan()
        self.state = np.array([*inputs.position_m, *inputs.velocity_m_s, inputs.mass_kg])

    def replan(self) -> bool:
        inputs = self._inputs
        position, velocity = vec(self.state[:3]), vec(self.state[3:6])
        target, target_velocity = inputs.target_position_m, inputs.target_velocity_m_s
        gravity = inputs.gravity_m_s2
        if inputs.curvature_correction:
            target, target_velocity, _ = self._unrolled(target, target_velocity)
            position, velocity, gravity = self._unrolled(position, velocity)
        cubic = inputs.mode == "cubic"
        return terminal.solve(
            self.plan, sub(target, position), velocity, target_velocity, gravity, cubic
        )

    def _unrolled(self, position: Vec, velocity: Vec) -> tuple[Vec, Vec, float]:
        from_centre = sub(position, vec(self._centre))
        return terminal.unroll(from_centre, velocity, self._moon.gm_m3_s2, self._target_radius)

    def fly(self, result: Design) -> None:
        inputs, plan = self._inputs, self.plan
        rows, time_s, saturated_s = [], 0.0, 0.0
        while True:
            thrust = float(np.linalg.norm(self._thrust(self.state, 0.0)))
            rows.append([time_s, *self.state, thrust, *np.degrees([plan.pitch, plan.yaw])])
            if plan.time_to_go == 0.0:
                break
            if len(rows) > _MAX_STEPS or not self.state[6] > 1e-3 * inputs.mass_kg:
                result.reason = "The flight does not converge on the target."
                return
            step = min(inputs.step_s, float(plan.time_to_go))  # the last step ends on time
            wanted = float(np.linalg.norm(self._command(self.state, 0.0))) * self.state[6]
            saturated_s += step * (not inputs.min_thrust_n <= wanted <= inputs.max_thrust_n)
            self._integrate(step)
            time_s += step
            terminal.hold(plan, step)
            if plan.time_to_go > inputs.freeze_s:
                self.replan()
        result.history = dict(zip(_COLUMNS, np.array(rows).T, strict=True))
        result.results |= {
            "duration_s": time_s,
            "final_mass_kg": float(self.state[6]),
            "least_thrust_n": float(result.history["thrust_n"].min()),
            "greatest_thrust_n": float(result.history["thrust_n"].max()),
            "miss_m": math.dist(self.state[:3], inputs.target_position_m),
            "velocity_error_m_s": math.dist(self.state[3:6], inputs.target_velocity_m_s),
        }
        if saturated_s:
            result.warnings.append(
                f"For {saturated_s:.1f} s the law asks for thrust outside the engine's range."
            )

    def _command(self, state: Array, ahead: float) -> Vec:
        planned = terminal.thrust_acceleration(self.plan, ahead)
        if not self._inputs.curvature_correction:
            return planned
        from_centre = vec(state[:3] - self._centre)
        return terminal.roll_up(planned, from_centre, vec(state[3:6]), self._target_radius)

    def _thrust(self, state: Array, ahead: float) -> Array:
        thrust = scale(self._command(state, ahead), state[6])
        size = math.hypot(*thrust)
        if self._inputs.limit_thrust and size > 0.0:
            allowed = min(max(size, self._inputs.min_thrust_n), self._inputs.max_thrust_n)
            thrust = scale(thrust, allowed / size)
        return np.array(thrust)

    def _slope(self, state: Array, ahead: float) -> Array:
        thrust = self._thrust(state, ahead)
        gravity: Vec = (0.0, 0.0, -self._inputs.gravity_m_s2)
        if self._inputs.moon == "round":
            gravity = point_mass_gravity(self._moon.gm_m3_s2, vec(state[:3] - self._centre))
        flow = math.hypot(*thrust) / self.exhaust_speed
        return np.array([*state[3:6], *(thrust / state[6] + gravity), -flow])

    def _integrate(self, step: float) -> None:
        first = self._slope(self.state, 0.0)
        second = self._slope(self.state + 0.5 * step * first, 0.5 * step)
        third = self._slope(self.state + 0.5 * step * second, 0.5 * step)
        fourth = self._slope(self.state + step * third, step)
        self.state = self.state + step / 6.0 * (first + 2.0 * (second + third) + fourth)
