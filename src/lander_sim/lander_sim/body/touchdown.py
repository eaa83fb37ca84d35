"""What the legs have to tell when a flight has ended."""

import math
from dataclasses import replace

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.signals import Limit
from lander_core.truth import Truth, Verdict
from lander_sim.body.legs import BOTTOMED_OUT, ON_ITS_SIDE, STRUCK, Gear


def at_touchdown(gear: Gear, end: Truth) -> Truth:
    """The state at the first touch, which goals judge, with the propellant left at the end."""
    first = gear.state.touchdown
    if not first.happened:
        return end
    return replace(
        end,
        stamp_ns=round(first.time * 1e9),
        position_inertial=np.array(first.position),
        velocity_inertial=np.array(first.velocity),
        q_inertial_body=np.array(first.attitude),
        rate_body=np.array(first.rate),
        mass_kg=float(first.mass),
        thrust_n=float(first.thrust),
    )


def judge_legs(gear: Gear, end: Truth) -> Verdict:
    state = gear.state
    if not state.touchdown.happened:
        return Verdict()
    legs = state.each[: state.count]
    axis = rotate_vector([1.0, 0.0, 0.0], end.q_inertial_body)
    across = float(np.linalg.norm(np.cross(axis, end.position_inertial)))
    metrics = {
        "contact_s": state.touchdown.time,
        "stroke_m": min(legs["stroke"].max(), state.full_stroke),
        "leg_load_n": state.leg_load,
        "deceleration_m_s2": state.deceleration,
        "slide_m": legs["slide"].max(),
        "final_tilt_deg": math.degrees(math.atan2(across, axis @ end.position_inertial)),
        "tipping_margin_deg": math.degrees(state.margin),
    }
    return Verdict(_failure(gear), metrics, {"stroke_m": Limit("max", float(state.full_stroke))})


def _failure(gear: Gear) -> str:
    state = gear.state
    if state.ending == BOTTOMED_OUT:
        return f"The strut of leg {state.culprit + 1} bottomed out."
    if state.ending == ON_ITS_SIDE:
        return "The vehicle fell over."
    if state.ending == STRUCK:
        fell = "The vehicle fell over, and" if state.margin < 0.0 else "The body touched:"
        return f"{fell} {gear.hull_names[state.culprit]} struck the ground."
    return ""
