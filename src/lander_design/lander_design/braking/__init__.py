"""`lander design braking`: size the engine and shape the burn from periselene to a hover."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from lander_core.params import NonNegative, Params, Positive
from lander_core.planet import Planet
from lander_design.braking.free import Path, free_optimum
from lander_design.braking.mass import MassModel, transfer_speeds
from lander_design.braking.program import MISS_TOLERANCE, Braking, Program, fly, miss, step_times
from lander_design.braking.sizing import Given, size
from lander_design.result import Design

__all__ = ["Inputs", "design"]

_REFERENCE_PITCH_RATE_DEG_S = 1.7639
_Share = Annotated[float, Field(ge=0, lt=1)]
_Time = Annotated[float, Field(ge=1, le=10_000)]


class Inputs(Params):
    method: Literal["parametric", "free"] = "parametric"
    """Three pitch coefficients and two throttle levels, or any history, by collocation."""
    isp_s: Annotated[float, Field(ge=10, le=10_000)] = 308.8
    """Specific impulse."""
    min_throttle: Annotated[float, Field(gt=0, lt=1)] = 0.133
    """The low throttle level."""
    orbit_altitude_m: Positive = 100_000.0
    """Of the circular orbit."""
    periselene_m: Positive = 15_000.0
    """Altitude at which braking starts."""
    hover_altitude_m: NonNegative = 2_400.0
    """Altitude at which it ends, at rest and upright."""
    full_thrust_s: _Time | None = None
    """Time at full thrust; optimised if absent."""
    duration_s: _Time | None = None
    """Of the whole burn; optimised if absent."""
    thrust_to_weight: Annotated[float, Field(ge=0.01, le=20)] | None = None
    """Full thrust over the Earth weight at ignition; optimised if absent."""
    max_pitch_rate_deg_s: Positive | None = None
    """If absent, the program has no limit and the free method has 1.7639."""
    free_attitude: bool = False
    """Free method: drop the limit on pitch rate and the upright finish."""
    start_at_full_thrust: bool = True
    """Free method: false lets the burn open at low throttle, which saves a little."""
    hover_s: NonNegative = 200.0
    """Mass model: hovering time that pays for everything after braking."""
    surface_gravity_m_s2: Positive = 1.62
    """Mass model: gravity during that hover."""
    reserve_fraction: _Share = 0.02
    """Mass model: spare propellant, as a share of the mass in orbit."""
    tank_per_fuel: NonNegative = 0.12
    """Mass model: tank mass for each kilogram of propellant."""
    engine_per_thrust: NonNegative = 0.051
    """Mass model: engine weight on Earth for each newton of thrust."""
    structure_fraction: _Share = 0.1
    """Mass model: share of the propulsion system that is its structure."""
    planet: Planet = Planet()
    """The central body. Its rotation is ignored."""

    @model_validator(mode="after")
    def _consistent(self) -> "Inputs":
        if self.periselene_m > self.orbit_altitude_m:
            raise ValueError("expected periselene_m to be at most orbit_altitude_m")
        if self.full_thrust_s and self.duration_s:
            if self.full_thrust_s > self.duration_s:
                raise ValueError("expected full_thrust_s to be at most duration_s")
            if self.thrust_to_weight:
                raise ValueError(
                    "expected at most two of thrust_to_weight, full_thrust_s and duration_s: "
                    "the end conditions fix the third"
                )
        return self


def design(inputs: Inputs) -> Design:
    if inputs.hover_altitude_m >= inputs.periselene_m:
        return Design(reason="The hover is not below periselene, so there is no descent to plan.")
    planet = inputs.planet
    start_radius = planet.radius_m + inputs.periselene_m
    deorbit, speed = transfer_speeds(
        planet.gm_m3_s2, planet.radius_m + inputs.orbit_altitude_m, start_radius
    )
    end_radius = planet.radius_m + inputs.hover_altitude_m
    braking = Braking(
        planet.gm_m3_s2, start_radius, speed, end_radius, inputs.isp_s, inputs.min_throttle
    )
    masses = MassModel(
        inputs.isp_s,
        deorbit,
        inputs.hover_s,
        inputs.surface_gravity_m_s2,
        inputs.reserve_fraction,
        inputs.tank_per_fuel,
        inputs.engine_per_thrust,
        inputs.structure_fraction,
    )
    answer = (_parametric if inputs.method == "parametric" else _free)(inputs, braking, masses)
    if answer.results.get("propulsion_fraction", 0.0) >= 1.0:
        answer.reason = (
            f"Propellant, tanks and engine would weigh {answer.results['propulsion_fraction']:.2f} "
            "times the whole vehicle, which leaves nothing to land."
        )
    depth = -answer.results.get("min_altitude_m", 0.0)
    if depth > 0.01 and answer.feasible:
        message = f"The path dips {depth:.0f} m below the surface. Raise hover_altitude_m."
        # The program swings up into its hover from below, so a hover at 0 m always dips. That
        # case is only of use for comparing with published figures, and is let through.
        if inputs.hover_altitude_m == 0.0:
            answer.warnings.append(message)
        else:
            answer.reason = message
    return answer


def _parametric(inputs: Inputs, braking: Braking, masses: MassModel) -> Design:
    limit = math.radians(inputs.max_pitch_rate_deg_s) if inputs.max_pitch_rate_deg_s else None
    given = Given(inputs.thrust_to_weight, inputs.full_thrust_s, inputs.duration_s, limit)
    program = size(braking, masses, given)
    if np.abs(miss(braking, program)).max() > MISS_TOLERANCE:
        return Design(reason=_why_not(inputs, braking, program))
    times = step_times(program)
    path = Path(
        program.thrust_to_weight,
        times,
        fly(braking, program, times),
        program.mass(braking, times),
        program.pitch(times),
        program.pitch_rate(times),
        np.where(times < program.full_thrust_s, 1.0, braking.low_throttle),
    )
    answer = _describe(inputs, masses, path)
    peak_deg_s = math.degrees(program.peak_pitch_rate)
    answer.results |= {
        "peak_pitch_rate_deg_s": peak_deg_s,
        "full_thrust_s": program.full_thrust_s,
        "c1": program.c1,
        "c2_per_s": program.c2,
        "c4_per_s": program.c4,
    }
    if limit and program.peak_pitch_rate > limit * (1.0 + 1e-5):
        answer.reason = (
            f"No program was found within max_pitch_rate_deg_s; this one needs {peak_deg_s:.3g}. "
            "A longer time at low throttle turns more slowly."
        )
    return answer


def _why_not(inputs: Inputs, braking: Braking, nearest: Program) -> str:
    x, y, vx, vy = fly(braking, nearest, step_times(nearest))[-1]
    reason = "No pitch program was found that ends at rest and upright at the hover"
    if math.isfinite(x):
        height = math.hypot(x, y) - braking.end_radius_m
        tilt = math.degrees(float(nearest.pitch(nearest.duration_s)) - math.atan2(y, x))
        reason += (
            f": the nearest ends {abs(height):.0f} m {'high' if height > 0 else 'low'}, at "
            f"{math.hypot(vx, vy):.1f} m/s and {abs(tilt):.1f}° from upright"
        )
    names = ("thrust_to_weight", "full_thrust_s", "duration_s")
    fixed = " or ".join(name for name in names if getattr(inputs, name))
    return f"{reason}. " + (f"Change or leave out {fixed}." if fixed else "Try method: free.")


def _free(inputs: Inputs, braking: Braking, masses: MassModel) -> Design:
    given = Given(inputs.thrust_to_weight)
    guess = size(braking, masses, given)
    if not inputs.free_attitude:
        limit_deg_s = inputs.max_pitch_rate_deg_s or _REFERENCE_PITCH_RATE_DEG_S
        given = replace(given, max_pitch_rate=math.radians(limit_deg_s))
    path = free_optimum(braking, masses, given, guess, inputs.start_at_full_thrust)
    if isinstance(path, str):
        return Design(reason=path)
    answer = _describe(inputs, masses, path)
    if np.abs(miss(braking, guess)).max() < MISS_TOLERANCE:
        fuel = guess.fuel_fraction(braking)
        answer.results |= {
            "parametric_fuel_fraction": fuel,
            "parametric_propulsion_fraction": masses.total(guess.thrust_to_weight, fuel),
        }
    if inputs.full_thrust_s or inputs.duration_s:
        answer.warnings.append("The free method ignores full_thrust_s and duration_s.")
    return answer


def _describe(inputs: Inputs, masses: MassModel, path: Path) -> Design:
    x, y, vx, vy = path.states.T
    radius = np.hypot(x, y)
    altitude = radius - inputs.planet.radius_m
    downrange = inputs.planet.radius_m * np.arctan2(x, y)
    pitch, pitch_rate = np.degrees(path.pitch), np.degrees(path.pitch_rate)
    fuel = 1.0 - float(path.mass[-1])
    results = {
        "thrust_to_weight": path.thrust_to_weight,
        "fuel_fraction": fuel,
        **masses.shares(path.thrust_to_weight, fuel),
        "deorbit_m_s": masses.deorbit_m_s,
        "duration_s": path.times_s[-1],
        "range_m": downrange[-1],
        "max_altitude_m": altitude.max(),
        "min_altitude_m": altitude.min(),
        "initial_pitch_deg": pitch[0],
        "peak_pitch_rate_deg_s": np.abs(pitch_rate).max(),
        "final_pitch_rate_deg_s": abs(pitch_rate[-1]),
    }
    history = {
        "time_s": path.times_s,
        "altitude_m": altitude,
        "downrange_m": downrange,
        "horizontal_speed_m_s": (vx * y - vy * x) / radius,
        "vertical_speed_m_s": (vx * x + vy * y) / radius,
        "pitch_deg": pitch,
        "pitch_rate_deg_s": pitch_rate,
        "throttle": path.throttle,
        "mass_fraction": path.mass,
    }
    return Design({name: float(value) for name, value in results.items()}, history=history)
