"""Learn from the interval just measured, and carry the estimate to when a new command acts."""

from lander_control.memory import just_measured, sent_before
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel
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
from lander_core.maths.vector import ZERO, Vec, add, add_scaled, apply, cross, put, scale, sub, vec
from lander_models.load import torque_about
from lander_models.torques import (
    Body,
    body_at,
    disturbance_torque,
    gyroscopic_torque,
    learn_disturbance,
)
from lander_models.valves import still_to_come

_DISTURBANCE_TIME_S = 1.0
_SKIP_THE_LAW = -1


@kernel
def learn(memory: Record, bus: Record) -> int:
    """What the commands do not explain of the change of rate is a disturbance."""
    estimate = bus.estimate
    rate, before = vec(estimate.rate_body), vec(memory.rate)
    memory.interval = interval = max(estimate.time_s - memory.time, 0.0)
    memory.jolted = estimate.released != memory.released or estimate.altitude_m == 0.0
    memory.time, memory.released = estimate.time_s, estimate.released
    put(memory.rate, rate)
    if memory.jolted or interval > memory.cycle_s + 1e-6:
        put(memory.disturbance.steady, ZERO)
    elif memory.estimating and interval > 0.0:
        body, sent = body_at(memory.mass, estimate.mass_kg), just_measured(memory)
        expected = add_scaled(
            torque_about(sent.pulses.total, body.centre),
            steady_torque(memory, body, sent, scale(add(rate, before), 0.5)),
            interval,
        )
        surprise = scale(sub(apply(body.inertia, sub(rate, before)), expected), 1.0 / interval)
        thrust, gain = sent.burn.total.force[0] / interval, interval / _DISTURBANCE_TIME_S
        learn_disturbance(memory.disturbance, surprise, thrust, min(gain, 0.5))
    return NEXT


@kernel
def steady_torque(memory: Record, body: Body, sent: Record, rate: Vec) -> Vec:
    """All but the thrusters': the engines', the estimated disturbance and the gyroscopic term."""
    burn = sent.burn.total
    disturbance = disturbance_torque(memory.disturbance, burn.force[0] / sent.length)
    others = add(disturbance, gyroscopic_torque(body, rate))
    return add_scaled(others, torque_about(burn, body.centre), 1.0 / sent.length)


@kernel
def predict(memory: Record, bus: Record) -> int:
    """Give the attitude law its error, and the allocator the velocity change that is left."""
    estimate, demand = bus.estimate, bus.demand
    body = body_at(memory.mass, estimate.mass_kg)
    q, rate = quat(estimate.q_inertial_body), vec(estimate.rate_body)
    owed, horizon = vec(demand.delta_v_inertial), 0.0
    for ahead in range(memory.delay):
        sent, length = sent_before(memory, memory.delay - ahead), memory.cycle_s
        cycles_ago = memory.measurement_delay - ahead
        if cycles_ago > memory.cycles:
            continue  # that cycle would lie before the start
        if cycles_ago > 0:
            length = sent_before(memory, cycles_ago).length
        pulses = torque_about(sent.pulses.total, body.centre)
        early_pulses = add_scaled(
            pulses, torque_about(sent.pulses.moment, body.centre), -1 / length
        )
        steady = steady_torque(memory, body, sent, rate)
        mean_rate = add(rate, apply(body.inverse, add_scaled(early_pulses, steady, 0.5 * length)))
        owed = add_scaled(owed, rotate(q, vec(sent.pulses.total.force)), -1.0 / body.mass)
        q = multiply(q, from_rotation_vector(scale(mean_rate, length)))
        rate = add(rate, apply(body.inverse, add_scaled(pulses, steady, length)))
        horizon += length
    put(memory.coming_rate, rate)

    # Valves that are open now deliver their closing tail whatever comes next.
    tail, tail_torque, _ = still_to_come(memory.valves, 1e-3 * memory.timing.min_on_ms)
    rate = add(rate, apply(body.inverse, sub(tail_torque, cross(body.centre, tail))))
    put(bus.request.delta_v_body, add_scaled(rotate_back(q, owed), tail, -1.0 / body.mass))
    _compare(memory, bus, q, rate, horizon)
    return NEXT if demand.hold_attitude else _SKIP_THE_LAW


@kernel
def _compare(memory: Record, bus: Record, q: Quat, rate: Vec, horizon: float) -> None:
    """The errors from the target, which is carried over the same horizon as the body."""
    q_target, target_rate = quat(bus.demand.q_inertial_body), vec(bus.demand.rate_body)
    target_acceleration = vec(bus.demand.angular_acceleration_body)
    if horizon > 0.0:
        turn = scale(add_scaled(target_rate, target_acceleration, 0.5 * horizon), horizon)
        q_target = multiply(q_target, from_rotation_vector(turn))
        target_rate = add_scaled(target_rate, target_acceleration, horizon)
    error = normalise(multiply(conjugate(q_target), q))
    for i in range(4):
        bus.attitude_error.q_target_body[i] = error[i] if error[0] >= 0.0 else -error[i]
    put(bus.attitude_error.rate_body, sub(rate, rotate_back(error, target_rate)))
    put(memory.target_acceleration, rotate_back(error, target_acceleration))
