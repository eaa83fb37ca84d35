"""`lander design divert`: from a hover to a lower one over the chosen site."""

import math
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from lander_core.maths.vector import Array
from lander_core.params import Params, Positive
from lander_design.divert.free import free_optimum
from lander_design.divert.program import Divert, NoDivert, solve, vertical_descent
from lander_design.result import Design

__all__ = ["Inputs", "design"]

_SAMPLES = 501
_Throttle = Annotated[float, Field(ge=0.001, le=1)]


class Inputs(Params):
    method: Literal["five_arc", "free"] = "five_arc"
    """Five arcs of pitch and two throttle levels, or any history, by collocation."""
    distance_m: Annotated[float, Field(ge=0, le=100_000)] = 1_600.0
    """Along the ground."""
    drop_m: Annotated[float, Field(ge=0.1, le=100_000)] = 2_300.0
    """Height lost between the hovers."""
    isp_s: Annotated[float, Field(ge=10, le=10_000)] = 308.8
    """Specific impulse."""
    thrust_to_weight: Positive = 0.683
    """Full thrust over the Earth weight at the start."""
    min_throttle: _Throttle = 0.133
    """The low throttle level."""
    max_throttle: _Throttle = 0.6
    """The high throttle level."""
    max_tilt_deg: Annotated[float, Field(ge=1, lt=90)] = 45.0
    """From upright, either way."""
    angular_acceleration_deg_s2: Positive = 1.0
    """In pitch."""
    gravity_m_s2: Positive = 1.62
    """Uniform."""
    duration_s: Positive | None = None
    """Optimised if absent."""

    @model_validator(mode="after")
    def _ordered(self) -> "Inputs":
        if self.min_throttle >= self.max_throttle:
            raise ValueError("expected min_throttle to be below max_throttle")
        return self


def design(inputs: Inputs) -> Design:
    divert = Divert(
        inputs.distance_m,
        inputs.drop_m,
        inputs.isp_s,
        inputs.thrust_to_weight,
        inputs.min_throttle,
        inputs.max_throttle,
        math.radians(inputs.max_tilt_deg),
        math.radians(inputs.angular_acceleration_deg_s2),
        inputs.gravity_m_s2,
        inputs.duration_s,
    )
    try:
        answer = (_five_arc if inputs.method == "five_arc" else _free)(divert)
    except NoDivert as error:
        return Design(reason=str(error))
    heights = answer.history["height_m"]
    if heights.max() > 1.0:
        answer.warnings.append(f"The path climbs {heights.max():.0f} m above its start.")
    if heights.min() < -inputs.drop_m - 1.0:
        depth = -inputs.drop_m - heights.min()
        answer.warnings.append(f"The path dips {depth:.0f} m below its end.")
    return answer


def _five_arc(divert: Divert) -> Design:
    arcs = solve(divert)
    times = np.linspace(0.0, arcs.duration_s, _SAMPLES)
    answer = _describe(
        times, arcs.fly(times), arcs.mass(times), arcs.tilt(times), arcs.throttle(times)
    )
    answer.results |= {
        "lowest_pitch_at_s": arcs.swing_out_s,
        "highest_pitch_at_s": arcs.duration_s - arcs.swing_back_s,
        "throttle_threshold": 1.0 - arcs.push**2,
        "final_burn_s": arcs.final_burn_s,
    }
    return answer


def _free(divert: Divert) -> Design:
    try:
        arcs = solve(replace(divert, duration_s=None))
    except NoDivert:
        return _describe(*free_optimum(divert, vertical_descent(divert)))
    answer = _describe(*free_optimum(divert, arcs))
    answer.results["five_arc_fuel_fraction"] = arcs.fuel_fraction
    return answer


def _describe(times_s: Array, states: Array, mass: Array, tilt: Array, throttle: Array) -> Design:
    x, y, vx, vy = states.T
    results = {
        "fuel_fraction": 1.0 - mass[-1],
        "duration_s": times_s[-1],
        "max_tilt_deg": np.degrees(np.abs(tilt).max()),
        "max_speed_m_s": np.hypot(vx, vy).max(),
    }
    history = {
        "time_s": times_s,
        "distance_m": x,
        "height_m": y,
        "horizontal_speed_m_s": vx,
        "vertical_speed_m_s": vy,
        "pitch_deg": 90.0 - np.degrees(tilt),
        "throttle": throttle,
        "mass_fraction": mass,
    }
    return Design({name: float(value) for name, value in results.items()}, history=history)
