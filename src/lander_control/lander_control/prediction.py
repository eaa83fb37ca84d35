"""Carry the estimate over the bus delays, to the moment at which a new command takes effect.

The last few commands are kept in a ring. With D cycles of delay in all, the command sent D + 1
cycles ago acted over the interval just measured, and the D after it have yet to show.
"""

import math

import numpy as np

from lander_control.allocation.on_pulse import quantise
from lander_control.health.monitor import health_monitor, watch
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import (
    Quat,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    quat,
    rotate,
    rotate_back,
)
from lander_core.maths.vector import (
    ZERO,
    Array,
    Mat,
    Vec,
    add,
    add_scaled,
    apply,
    cross,
    invert_symmetric,
    put,
    scale,
    sub,
    vec,
)
from lander_core.signals import CYCLE_S
from lander_core.vehicle import MAX_THRUSTERS
from lander_models.mass import centre_at, inertia_at
from lander_models.torque_model import (
    FULL_TICKS,
    LONG_CYCLE_S,
    TICK_MS,
    Counts,
    disturbance_estimate,
    disturbance_torque,
    engine_sums,
    learn_disturbance,
    pulse_sums,
    thruster_torque,
    torque_model,
)

RING = 8  # holds the longest delay, the measured command and the one before it
NOTHING_NEW, SUSPICION, VERDICT, OVERPOWERED = range(4)  # what `observe` reports
SOUND, BAD_BOUNDS, BAD_TIMES = range(3)  # what `send` reports

_DISTURBANCE_TIME_S = 1.0
_OVERPOWERED_CYCLES = 15


def control_state(onboard: Onboard, estimate_disturbance: bool, monitor_health: bool) -> Record:
    vehicle = onboard.vehicle
    return record(
        model=torque_model(vehicle),
        disturbance=disturbance_estimate(),
        monitor=health_monitor(onboard),
        estimating=estimate_disturbance,
        monitoring=monitor_health,
        measurement_delay=vehicle.measurement_delay_cycles,
        delay=vehicle.measurement_delay_cycles + vehicle.command_delay_cycles,
        available=np.ones(MAX_THRUSTERS, np.uint8),
        jammed=np.zeros(MAX_THRUSTERS, np.uint8),  # stuck on, on a manifold that must stay open
        authority=np.zeros((2, 3)),  # the greatest torque about +X, +Y, +Z and -X, -Y, -Z
        overpowered_cycles=0,
        # The commands sent, and how long each cycle lasted.
        cycle=0,
        ticks=np.zeros((RING, MAX_THRUSTERS), np.int64),
        throttle=np.zeros(RING),
        cutoff=np.zeros(RING),
        length=np.full(RING, CYCLE_S),
        shut=np.zeros(MAX_THRUSTERS, np.int64),
        # The last estimate.
        time=math.inf,
        rate=ZERO,
        thrust=0.0,
        released=0,
        # What the plugins are given.
        q_target_body=np.zeros(4),
        rate_error=ZERO,
        drift=np.zeros((2, 3)),  # of the rate error if nothing fires; twice, to match the bounds
        bounds=np.zeros((2, 3)),
        delta_v_body=ZERO,
        linear=np.zeros((MAX_THRUSTERS, 3)),
        angular=np.zeros((MAX_THRUSTERS, 3)),
    )


@kernel
def observe(
    state: Record,
    time: float,
    mass: float,
    released: int,
    q_body: Array,
    rate_body: Array,
    mean_rate: Array,
    specific_force: Array,
    q_target: Array,
    target_rate: Array,
    target_acceleration: Array,
    delta_v_inertial: Array,
    throttle: float,
    cutoff: float,
) -> int:
    """Learn from the interval just measured, then fill in what the plugins are given."""
    model = state.model
    inertia, centre = inertia_at(model.mass, mass), centre_at(model.mass, mass)
    inverse = invert_symmetric(inertia)
    q, rate, owed = quat(q_body), vec(rate_body), vec(delta_v_inertial)
    news = NOTHING_NEW
    if time > state.time:
        force = scale(vec(specific_force), mass)
        news = _learn(
            state, time - state.time, inertia, centre, rate, vec(mean_rate), force, released
        )
    state.time, state.released = time, released
    put(state.rate, rate)

    thrust, horizon = state.thrust, 0.0
    for ahead in range(state.delay):
        slot = (state.cycle - state.delay + ahead) % RING
        past = ahead < state.measurement_delay
        length = (
            state.length[(state.cycle - state.measurement_delay + ahead) % RING]
            if past
            else CYCLE_S
        )
        if past and state.cycle + ahead < state.measurement_delay:
            continue  # that cycle would lie before the start
        impulse, angular, moment = pulse_sums(
            model, state.ticks[(slot - 1) % RING], state.ticks[slot], centre
        )
        burn, _, thrust = engine_sums(
            model, thrust, state.throttle[slot], state.cutoff[slot], length
        )
        even = scale(_other_torque(state, inertia, centre, rate, burn / length), length)
        early = add_scaled(add_scaled(angular, moment, -1.0 / length), even, 0.5)
        owed = add_scaled(owed, rotate(q, impulse), -1.0 / mass)
        q = multiply(q, from_rotation_vector(scale(add(rate, apply(inverse, early)), length)))
        rate = add(rate, apply(inverse, add(angular, even)))
        horizon += length

    # Valves that are open now deliver their closing tail whatever comes next.
    tail, tail_angular, _ = pulse_sums(
        model, state.ticks[(state.cycle - 1) % RING], state.shut, centre
    )
    put(state.delta_v_body, add_scaled(rotate_back(q, owed), tail, -1.0 / mass))
    burn, _, _ = engine_sums(model, thrust, throttle, cutoff, CYCLE_S)
    torque = _other_torque(state, inertia, centre, rate, burn / CYCLE_S)
    for n in range(model.count):
        own = thruster_torque(model, n, centre)
        put(state.linear[n], scale(vec(model.force[n]), 1.0 / mass))
        put(state.angular[n], apply(inverse, own))
        if state.jammed[n]:
            torque = add_scaled(torque, own, 1.0 - model.area[FULL_TICKS, 0] / CYCLE_S)
    rate = add(rate, apply(inverse, tail_angular))
    _compare(
        state,
        q,
        rate,
        apply(inverse, torque),
        quat(q_target),
        vec(target_rate),
        vec(target_acceleration),
        horizon,
    )
    overpowered = _overpowered(state, torque)
    return OVERPOWERED if overpowered and news != VERDICT else news


@kernel
def _other_torque(state: Record, inertia: Mat, centre: Vec, rate: Vec, thrust: float) -> Vec:
    """All but the thrusters': the engine's, the estimated disturbance and the gyroscopic term."""
    disturbance = disturbance_torque(state.model, state.disturbance, centre, thrust)
    return add(disturbance, cross(apply(inertia, rate), rate))


@kernel
def _learn(
    state: Record,
    interval: float,
    inertia: Mat,
    centre: Vec,
    rate: Vec,
    mean_rate: Vec,
    force: Vec,
    released: int,
) -> int:
    model, slot = state.model, (state.cycle - state.delay - 1) % RING
    last, now = state.ticks[(slot - 1) % RING], state.ticks[slot]
    burn, burn_moment, state.thrust = engine_sums(
        model, state.thrust, state.throttle[slot], state.cutoff[slot], interval
    )
    if interval > LONG_CYCLE_S or released != state.released:
        put(state.disturbance.steady, ZERO)
    elif state.estimating:
        before = vec(state.rate)
        _, angular, _ = pulse_sums(model, last, now, centre)
        measured = scale(sub(apply(inertia, sub(rate, before)), angular), 1.0 / interval)
        middle = scale(add(rate, before), 0.5)
        surprise = sub(measured, _other_torque(state, inertia, centre, middle, burn / interval))
        gain = interval / _DISTURBANCE_TIME_S
        learn_disturbance(model, state.disturbance, surprise, burn / interval, gain)
    if not state.monitoring:
        return NOTHING_NEW
    monitor = state.monitor
    if released != state.released:
        monitor.blind_cycles = 3
    watch(monitor, model, last, now, interval, inertia, centre, mean_rate, force, burn, burn_moment)
    if monitor.verdict >= 0:
        return VERDICT
    return SUSPICION if monitor.suspicious else NOTHING_NEW


@kernel
def _compare(
    state: Record,
    q: Quat,
    rate: Vec,
    acceleration: Vec,
    q_target: Quat,
    target_rate: Vec,
    target_acceleration: Vec,
    horizon: float,
) -> None:
    """The errors from the target, which is carried over the same horizon as the body."""
    if horizon > 0.0:
        turn = scale(add_scaled(target_rate, target_acceleration, 0.5 * horizon), horizon)
        q_target = multiply(q_target, from_rotation_vector(turn))
        target_rate = add_scaled(target_rate, target_acceleration, horizon)
    error = normalise(multiply(conjugate(q_target), q))
    for i in range(4):
        state.q_target_body[i] = error[i] if error[0] >= 0.0 else -error[i]
    put(state.rate_error, sub(rate, rotate_back(error, target_rate)))
    drift = scale(sub(acceleration, rotate_back(error, target_acceleration)), CYCLE_S)
    put(state.drift[0], drift)
    put(state.drift[1], drift)


@kernel
def _overpowered(state: Record, torque: Vec) -> bool:
    """Whether the disturbance has long exceeded what the thrusters can oppose."""
    exceeded = False
    for axis in range(3):
        opposing = state.authority[1 if torque[axis] > 0.0 else 0, axis]
        exceeded = exceeded or 0.0 < opposing < abs(torque[axis])
    cycles: int = state.overpowered_cycles + 1 if exceeded else 0
    state.overpowered_cycles = cycles
    return cycles == _OVERPOWERED_CYCLES


@kernel
def send(
    state: Record, times: Array, throttle: float, cutoff: float, length: float, on_times_ms: Counts
) -> int:
    """Check the plugins' answers, quantise them and remember the command."""
    for axis in range(3):
        lower, upper = state.bounds[0, axis], state.bounds[1, axis]
        if not (lower <= upper and lower < math.inf and upper > -math.inf):
            return BAD_BOUNDS
    slot = state.cycle % RING
    for n in range(len(times)):
        if not math.isfinite(times[n]):
            return BAD_TIMES
        on_times_ms[n] = quantise(times[n]) if state.available[n] else 0
        state.ticks[slot, n] = FULL_TICKS if state.jammed[n] else on_times_ms[n] // TICK_MS
    state.throttle[slot], state.cutoff[slot], state.length[slot] = throttle, cutoff, length
    state.cycle += 1
    return SOUND
