"""Throttles and gimbal angles that give a thrust and a torque, by bounded least squares.

Each engine has three levers: its throttle, and the tangents of its gimbal's two angles. They move
as little as they can, each in shares of its own range. One that meets a limit stays there, and the
others make up for it. If not all can be had, the torque comes before the thrust.
"""

from typing import NamedTuple

from lander_core.compiled.kernel import Record, kernel, layout
from lander_core.compiled.layouts import FLAG, NUMBER, VECTOR
from lander_core.maths.vector import (
    ZERO,
    Array,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    dot,
    invert_symmetric,
    put,
    scale,
    sub,
    unit,
    vec,
)

THROTTLE, FIRST_TILT, SECOND_TILT = range(3)
# `effect` is that of its whole range on the thrust, the pitch torque and the yaw torque.
LEVER = layout(value=NUMBER, low=NUMBER, high=NUMBER, free=FLAG, effect=VECTOR)

_DAMPING = 1e-6  # keeps an axis that no lever moves from spoiling the others


class Wanted(NamedTuple):
    thrust: float  # of the nominal engines, along +X
    torque: Vec  # about `centre`; roll is left to the thrusters
    centre: Vec
    thrust_weight: float  # m; a newton of missed thrust counts as this much torque


@kernel
def balance(each: Array, engines: Record, wanted: Wanted) -> None:
    """Move the `levers` of each engine from the values that they have."""
    for attempt in range(2 + engines.count):
        error = _linearise(each, engines, wanted)
        first, second, third = ZERO, ZERO, ZERO  # the rows of Σ effect effectᵀ
        for n in range(engines.count):
            for lever in each[n].levers:
                effect = vec(lever.effect) if lever.free else ZERO
                first = add_scaled(first, effect, effect[0])
                second = add_scaled(second, effect, effect[1])
                third = add_scaled(third, effect, effect[2])
        floor = _DAMPING * (first[0] + second[1] + third[2])
        if floor == 0.0:
            return
        damped = (
            add(first, (floor, 0.0, 0.0)),
            add(second, (0.0, floor, 0.0)),
            add(third, (0.0, 0.0, floor)),
        )
        price, stopped = apply(invert_symmetric(damped), error), False
        for n in range(engines.count):
            for lever in each[n].levers:
                if lever.free:
                    value = lever.value + (lever.high - lever.low) * dot(vec(lever.effect), price)
                    lever.value = min(max(value, lever.low), lever.high)
                    lever.free = abs(value - lever.value) < 1e-9
                    stopped |= not lever.free
        if attempt > 0 and not stopped:
            return


@kernel
def thrust_and_torque(each: Array, engines: Record, wanted: Wanted) -> tuple[float, Vec]:
    """With the levers where they are."""
    thrust, torque = 0.0, ZERO
    for n in range(engines.count):
        throttle = each[n].levers[THROTTLE].value
        thrust += throttle * engines.each[n].thrust * engines.each[n].axis[0]
        torque = add_scaled(torque, _full_torque(each[n], engines.each[n], wanted), throttle)
    return thrust, torque


@kernel
def _linearise(each: Array, engines: Record, wanted: Wanted) -> Vec:
    """Set each lever's effect, and return what is still missing."""
    thrust, torque = thrust_and_torque(each, engines, wanted)
    for n in range(engines.count):
        engine, levers = engines.each[n], each[n].levers
        # Only the difference between throttles counts, or the thrust would be cut to save torque.
        push, full = engine.thrust * engine.axis[0], _full_torque(each[n], engine, wanted)
        turn = add_scaled(full, torque, -push / thrust)
        _set_effect(levers[THROTTLE], wanted.thrust_weight * push, turn)
        arm = sub(vec(engine.position), wanted.centre)
        force = each[n].strength * engine.thrust * levers[THROTTLE].value
        for i in range(2):
            _set_effect(
                levers[FIRST_TILT + i], 0.0, scale(cross(arm, vec(engine.across[i])), force)
            )
    missing = sub(wanted.torque, torque)
    return wanted.thrust_weight * (wanted.thrust - thrust), missing[1], missing[2]


@kernel
def _full_torque(own: Record, engine: Record, wanted: Wanted) -> Vec:
    axis = add_scaled(vec(engine.axis), vec(engine.across[0]), own.levers[FIRST_TILT].value)
    axis = unit(add_scaled(axis, vec(engine.across[1]), own.levers[SECOND_TILT].value))
    arm = sub(vec(engine.position), wanted.centre)
    return scale(cross(arm, axis), own.strength * engine.thrust)


@kernel
def _set_effect(lever: Record, thrust: float, torque: Vec) -> None:
    put(lever.effect, scale((thrust, torque[1], torque[2]), lever.high - lever.low))
