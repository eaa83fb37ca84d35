"""The main engines, which the simulator and flight software follow alike.

Thrust follows the throttle with a lag, and a gimbal moves to its command at its greatest rate.
Times count from the start of the coming step.
"""

import math
from collections.abc import Sequence

import numpy as np

from lander_core.compiled.kernel import Record, blank, kernel, layout
from lander_core.compiled.layouts import COUNT, MAX_ENGINES, NUMBER, VECTOR
from lander_core.maths.vector import Array, Vec, add_scaled, cross, put, scale, unit, vec
from lander_core.propulsion import Engine
from lander_models.load import LOAD, NO_LOAD, Load, add_load, store_load
from lander_models.pulse import engine_integrals

_PAIR = (NUMBER, (2,))  # one for each axis of a gimbal

# What the engines gave in one step. Each one's own part is as if it were of full strength.
_OWN_BURN = layout(impulse=VECTOR, moment=VECTOR)
BURN = layout(total=LOAD, moment=LOAD, each=(_OWN_BURN, (MAX_ENGINES,)))

_ENGINE = layout(
    thrust=NUMBER,
    strength=NUMBER,  # what it gives over what it should
    position=VECTOR,
    axis=VECTOR,
    across=(NUMBER, (2, 3)),  # the directions in which the gimbal tilts it
    lag=NUMBER,
    min_throttle=NUMBER,
    forbidden_from=NUMBER,
    forbidden_to=NUMBER,
    exhaust_speed=NUMBER,  # at full throttle
    exhaust_speed_slope=NUMBER,  # for each unit of throttle
    min_on=NUMBER,
    max_tilt=NUMBER,
    tilt_rate=NUMBER,
    # Its command.
    throttle=NUMBER,
    cutoff=NUMBER,
    tilt_command=_PAIR,
    # Its state.
    level=NUMBER,  # share of full thrust
    must_burn=NUMBER,  # what is left of the shortest pulse
    tilt=_PAIR,
    flow=NUMBER,  # mean over the last step
)
_ENGINES = layout(count=COUNT, each=(_ENGINE, (MAX_ENGINES,)), gave=BURN)


def engine_model(engines: Sequence[Engine], misalignment_deg: Sequence[float] = (0, 0)) -> Record:
    model = blank(_ENGINES)
    model.count = len(engines)
    for own, engine in zip(model.each, engines, strict=False):
        axis = engine.direction + np.tan(np.radians(misalignment_deg)) @ across(engine.direction)
        own.axis = axis / np.linalg.norm(axis)
        own.across, own.position = across(own.axis), engine.position_m
        own.thrust, own.strength, own.lag = engine.thrust_n, 1.0, engine.lag_s
        own.min_throttle, own.exhaust_speed = engine.min_throttle, engine.exhaust_speed_m_s
        own.forbidden_from, own.forbidden_to = engine.forbidden_throttle or (1.0, 1.0)
        if engine.isp_at_min_throttle_s:
            fall = engine.exhaust_speed_m_s - engine.exhaust_speed_at(engine.min_throttle)
            own.exhaust_speed_slope = fall / (1.0 - engine.min_throttle)
        if engine.pulsed:
            own.min_on = engine.pulsed.min_on_s
        if gimbal := engine.gimbal:
            own.max_tilt, own.tilt_rate = np.radians([gimbal.max_deg, gimbal.rate_deg_s])
    return model


def across(axis: Sequence[float] | Array) -> Array:
    """Body Y and Z, turned the shortest way that takes body X to this unit vector."""
    x, y, z = axis
    return np.eye(3)[1:] - np.outer([y, z], [1.0 + x, y, z]) / (1.0 + x)


@kernel
def command_engines(engines: Record, actuation: Record) -> None:
    for n in range(engines.count):
        engine, throttle, cutoff = engines.each[n], actuation.throttle, actuation.cutoff_s
        if n < actuation.engine_count:
            order = actuation.engines[n]
            throttle, cutoff = order.throttle, order.cutoff_s
            for i in range(2):
                tilt = order.gimbal_rad[i]
                engine.tilt_command[i] = min(max(tilt, -engine.max_tilt), engine.max_tilt)
        _command(engine, allowed_throttle(engine, throttle), cutoff)


@kernel
def allowed_throttle(engine: Record, throttle: float) -> float:
    """The nearest at which it runs, or 0 for none."""
    if not throttle > 0.0:
        return 0.0
    below, above = engine.forbidden_from, engine.forbidden_to
    if below < throttle < above:
        throttle = below if throttle - below < above - throttle else above
    return float(min(max(throttle, engine.min_throttle), 1.0))


@kernel
def is_lit(engine: Record) -> bool:
    return bool(engine.throttle > 0.0 and engine.cutoff > -1e-9)


@kernel
def _command(engine: Record, throttle: float, cutoff: float) -> None:
    if throttle > 0.0 and cutoff > 0.0:
        if not is_lit(engine):
            engine.must_burn = engine.min_on
        engine.throttle, engine.cutoff = throttle, max(cutoff, engine.must_burn)
    elif engine.must_burn > 1e-9:
        engine.cutoff = engine.must_burn
    else:
        engine.throttle = 0.0


@kernel
def run_engines(engines: Record, step: float) -> tuple[Load, Load]:
    """Advance by `step`. Returns the integral and the moment of the load, also kept in `gave`."""
    total, moment = NO_LOAD, NO_LOAD
    for n in range(engines.count):
        engine, gave = engines.each[n], engines.gave.each[n]
        before = engine.level
        area, area_moment, engine.level = engine_integrals(
            before, engine.throttle, engine.lag, engine.cutoff, step
        )
        engine.cutoff -= step
        engine.must_burn -= step
        mean_axis, late_axis = _swing(engine, step)
        put(gave.impulse, scale(mean_axis, engine.thrust * area))
        put(gave.moment, scale(late_axis, engine.thrust * area_moment))

        throttle = max(0.5 * (before + engine.level), engine.min_throttle)
        speed = engine.exhaust_speed - engine.exhaust_speed_slope * (1.0 - throttle)
        thrust, place = engine.strength * engine.thrust, vec(engine.position)
        total = add_load(total, (mean_axis, cross(place, mean_axis), 1.0 / speed), thrust * area)
        late = (late_axis, cross(place, late_axis), 1.0 / speed)
        moment = add_load(moment, late, thrust * area_moment)
        engine.flow = thrust * area / (speed * step)
    store_load(engines.gave.total, total)
    store_load(engines.gave.moment, moment)
    return total, moment


@kernel
def thrust_axis(engine: Record, first_tilt: float, second_tilt: float) -> Vec:
    axis = add_scaled(vec(engine.axis), vec(engine.across[0]), math.tan(first_tilt))
    return unit(add_scaled(axis, vec(engine.across[1]), math.tan(second_tilt)))


@kernel
def _swing(engine: Record, step: float) -> tuple[Vec, Vec]:
    """Move the gimbal. Returns the thrust's mean direction, and its mean weighted by time."""
    if engine.max_tilt == 0.0:
        return vec(engine.axis), vec(engine.axis)
    first, first_late = _slew(engine, 0, step)
    second, second_late = _slew(engine, 1, step)
    return thrust_axis(engine, first, second), thrust_axis(engine, first_late, second_late)


@kernel
def _slew(engine: Record, i: int, step: float) -> tuple[float, float]:
    reach = engine.tilt_rate * step
    move = min(max(engine.tilt_command[i] - engine.tilt[i], -reach), reach)
    moving = abs(move) / reach if move else 0.0  # share of the step
    engine.tilt[i] += move
    return engine.tilt[i] - move * moving / 2.0, engine.tilt[i] - move * moving**2 / 3.0


@kernel
def engines_busy(engines: Record) -> bool:
    busy = False
    for n in range(engines.count):
        engine = engines.each[n]
        busy |= engine.level > 0.0 or (engine.throttle > 0.0 and engine.cutoff > 0.0)
    return busy


@kernel
def present_thrust(engines: Record) -> float:
    """The sum of the engines' thrusts."""
    total = 0.0
    for n in range(engines.count):
        total += engines.each[n].level * engines.each[n].thrust * engines.each[n].strength
    return total
