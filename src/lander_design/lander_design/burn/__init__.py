"""`lander design burn`: where a burn in the atmosphere ends, for piecewise-constant controls."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from lander_core.params import NonNegative, Params, Positive, key_error
from lander_design.burn.basic import basic_step
from lander_design.burn.midpoint import midpoint_step
from lander_design.burn.model import FLYING, STOP_REASONS, Controls, Model, Point, condition
from lander_design.burn.numerical import numerical_step
from lander_design.result import Design

__all__ = ["Inputs", "design"]

_MAX_STEPS = 100_000
# A step that turns the velocity or changes the speed this much is no longer a small one.
_LARGE_TURN_RAD = math.radians(5.0)
_LARGE_SPEED_SHARE = 0.05

_Inclined = Annotated[float, Field(gt=-89, lt=89)]


class Switch(Params):
    """A change of controls. An absent angle keeps its value."""

    mass_kg: Positive
    """The mass at which the controls change."""
    alpha_deg: float | None = None
    """The new thrust angle above the velocity."""
    beta_deg: float | None = None
    """The new thrust angle to the left."""
    bank_deg: float | None = None
    """The new bank."""


class Inputs(Params):
    """The defaults are the published nominal case."""

    method: Literal["midpoint", "basic", "numerical"] = "midpoint"
    """The second-order closed form, the published one, or the numerical reference."""
    gravity_corrections: bool = False
    """Add gravity, curvature and rotation to `basic`. The other methods always have them."""
    mass_step_kg: Positive = 5.0
    """Largest step. For `numerical` it only spaces the history."""
    speed_m_s: Annotated[float, Field(gt=0, le=1e6)] = 7800.0
    """At the start, relative to the planet."""
    path_angle_deg: _Inclined = -4.0
    """At the start; positive climbing."""
    heading_deg: float = 90.0
    """At the start, from north towards east."""
    altitude_m: NonNegative = 100_000.0
    """At the start."""
    latitude_deg: _Inclined = 0.0
    """At the start."""
    mass_kg: Positive = 150.0
    """At the start."""
    final_mass_kg: Positive = 100.0
    """The burn ends at exactly this mass."""
    alpha_deg: float = -45.0
    """Thrust angle above the velocity, in the vertical plane."""
    beta_deg: float = -45.0
    """Thrust angle to the left of the vertical plane."""
    bank_deg: float = 0.0
    """Turns the lift from upwards to the left."""
    switches: tuple[Switch, ...] = ()
    """Later controls, in order of falling mass."""
    thrust_n: Positive = 9810.0
    """Constant over the burn."""
    exhaust_speed_m_s: Positive = 2943.0
    """Specific impulse times standard gravity."""
    ballistic_coefficient_kg_m2: Positive = 1000.0
    """Mass over drag coefficient and area, held constant."""
    lift_to_drag: float = 1.5
    """Lift acts at right angles to the velocity."""
    surface_density_kg_m3: NonNegative = 1.35
    """Of the exponential atmosphere; 0 is a vacuum."""
    scale_height_m: Positive = 6000.0
    """Of the exponential atmosphere."""
    gm_m3_s2: Positive = 3.986004418e14
    """The planet's gravitational parameter."""
    radius_m: Positive = 6_371_000.0
    """The planet's radius."""
    rotation_rad_s: float = 7.292115e-5
    """The planet's rotation; the atmosphere turns with it."""

    @model_validator(mode="after")
    def _masses_fall(self) -> "Inputs":
        if self.final_mass_kg > self.mass_kg:
            raise key_error(f"expected at most mass_kg, {self.mass_kg:g}", "final_mass_kg")
        above = self.mass_kg
        for index, switch in enumerate(self.switches):
            if not self.final_mass_kg < switch.mass_kg < above:
                message = f"expected a mass between {self.final_mass_kg:g} and {above:g}"
                raise key_error(message, "switches", index, "mass_kg")
            above = switch.mass_kg
        least = (self.mass_kg - self.final_mass_kg) / _MAX_STEPS
        if self.mass_step_kg < least:
            message = f"expected at least {least:g}, which makes {_MAX_STEPS:,} steps"
            raise key_error(message, "mass_step_kg")
        return self


def design(inputs: Inputs) -> Design:
    """Propagate the burn. The results are the final state; the history has a row a step."""
    model, step = model_of(inputs), _stepper(inputs)
    points, reason = [start_of(inputs)], ""
    for controls, mass in _steps(inputs):
        end = step(model, controls, points[-1], mass)
        if (stop := condition(end)) != FLYING:
            reason = (
                f"The burn cannot reach {inputs.final_mass_kg:g} kg: between "
                f"{points[-1].mass:g} and {mass:g} kg {STOP_REASONS[stop]}."
            )
            break
        points.append(end)

    speed, path_angle, heading, altitude, longitude, latitude, masses = np.array(points).T
    history = {
        "time_s": (inputs.mass_kg - masses) * model.exhaust_speed / model.thrust,
        "speed_m_s": speed,
        "path_angle_deg": np.degrees(path_angle),
        "altitude_m": altitude,
        "heading_deg": 90.0 - np.degrees(heading),
        "downrange_m": model.radius * longitude,
        "crossrange_m": model.radius * (latitude - latitude[0]),
        "mass_kg": masses,
    }
    if reason:
        return Design(reason=reason, history=history)
    results = {name: float(column[-1]) for name, column in history.items()}
    results["duration_s"] = results.pop("time_s")
    warnings = []
    turn = np.hypot(np.diff(path_angle), np.diff(heading))
    coarse = (turn > _LARGE_TURN_RAD) | (np.abs(np.diff(np.log(speed))) > _LARGE_SPEED_SHARE)
    if inputs.method != "numerical" and coarse.any():
        warnings.append(
            "One step turns the velocity by over 5° or changes the speed by over 5%; "
            "check the result with a smaller mass_step_kg."
        )
    return Design(results=results, warnings=warnings, history=history)


def model_of(inputs: Inputs) -> Model:
    return Model(
        thrust=inputs.thrust_n,
        exhaust_speed=inputs.exhaust_speed_m_s,
        ballistic_coefficient=inputs.ballistic_coefficient_kg_m2,
        lift_to_drag=inputs.lift_to_drag,
        surface_density=inputs.surface_density_kg_m3,
        scale_height=inputs.scale_height_m,
        gm=inputs.gm_m3_s2,
        radius=inputs.radius_m,
        rotation_rate=inputs.rotation_rad_s,
    )


def start_of(inputs: Inputs) -> Point:
    return Point(
        speed=inputs.speed_m_s,
        path_angle=math.radians(inputs.path_angle_deg),
        heading=math.radians(90.0 - inputs.heading_deg),
        altitude=inputs.altitude_m,
        longitude=0.0,
        latitude=math.radians(inputs.latitude_deg),
        mass=inputs.mass_kg,
    )


def _stepper(inputs: Inputs) -> Callable[[Model, Controls, Point, float], Point]:
    if inputs.method == "basic":
        return partial(basic_step, gravity_corrections=inputs.gravity_corrections)
    return midpoint_step if inputs.method == "midpoint" else numerical_step


def _steps(inputs: Inputs) -> Iterator[tuple[Controls, float]]:
    """Each step's controls and final mass. No step straddles a switch."""
    angles = inputs.model_dump(include={"alpha_deg", "beta_deg", "bank_deg"})
    mass = inputs.mass_kg
    for switch in (*inputs.switches, Switch(mass_kg=inputs.final_mass_kg)):
        controls = Controls(*(math.radians(angles[f"{name}_deg"]) for name in Controls._fields))
        # The factor keeps rounding from adding a step when the step divides the burn exactly.
        count = math.ceil((mass - switch.mass_kg) / inputs.mass_step_kg * (1.0 - 1e-12))
        for end in np.linspace(mass, switch.mass_kg, count + 1)[1:].tolist():
            yield controls, end
        angles |= switch.model_dump(exclude_none=True)
        mass = switch.mass_kg
