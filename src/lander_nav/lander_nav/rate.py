"""The rigid body's rate at the end of an interval, from the gyro's mean over that interval.

The mean lags the end by what the torques did in between. The thrusters' part is known from the
echoed command, and the rest is estimated. With a bending mode, a Kalman filter for each axis
separates the mode from the rigid body.
"""

import cmath
import math

import numpy as np

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.datasheets import ImuSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import (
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
from lander_core.vehicle import MAX_THRUSTERS
from lander_models.mass import centre_at, inertia_at
from lander_models.torque_model import (
    FULL_TICKS,
    LONG_CYCLE_S,
    TICK_MS,
    disturbance_estimate,
    disturbance_torque,
    engine_arm,
    engine_sums,
    learn_disturbance,
    mode_kick,
    padded,
    pulse_sums,
    thruster_torque,
    torque_model,
)

_DISTURBANCE_GAIN = 0.3

# The Kalman filter's states. STEADY is an unknown acceleration that persists; FRESH is this
# interval's own, from thruster errors. The mode is scaled so that its imaginary part, over the
# pole's and times the coupling, is the deflection.
RATE, STEADY, MODE_REAL, MODE_IMAGINARY, FRESH = range(5)
_STATES = 5
_THRUSTER_ERROR = 0.03  # share of what each thruster delivers
_TIMING_ERROR = 0.2  # share of a cycle: that error comes with the pulse, not evenly
_MODE_ERROR = 0.03  # share of the mode's amplitude, each cycle
_STEADY_WALK = 0.002  # share of the strongest thruster, each cycle
_SURPRISE_SIGMAS = 4.0


def rate_filter(onboard: Onboard) -> Stage:
    """It reads the estimate's `mean_rate_body`, NaN without a sample, and writes its `rate_body`.

    It also reads the cycle and the estimate's `mass_kg`. Run it only when time has passed.
    """
    vehicle = onboard.vehicle
    sheets = [sheet for sheet in onboard.sensors.values() if isinstance(sheet, ImuSheet)]
    states = np.zeros((3, _STATES))
    states[:, RATE] = onboard.start.rate_body
    state = record(
        model=torque_model(vehicle),
        disturbance=disturbance_estimate(),
        manifold=padded(np.array([jet.manifold for jet in vehicle.thrusters.layout], np.int64)),
        last=np.zeros(MAX_THRUSTERS, np.int64),
        now=np.zeros(MAX_THRUSTERS, np.int64),
        sampled_ns=0,
        thrust=0.0,
        rate=np.array(onboard.start.rate_body, float),
        measured=False,
        gyro_density=(sheets[0] if sheets else ImuSheet()).gyro_noise_rad_sqrt_s ** 2,
        states=states,
        covariance=np.zeros((3, _STATES, _STATES)),
        transition=np.eye(_STATES),
        product=np.zeros((_STATES, _STATES)),
        spread=np.zeros(_STATES),
    )
    return Stage(_step_flexible if vehicle.bending else _step_rigid, state)


@kernel
def _read_cycle(state: Record, cycle: Record) -> float:
    """Take in the pulses of the interval that has ended, and return its length."""
    interval, state.sampled_ns = (cycle.sampled_ns - state.sampled_ns) / 1e9, cycle.sampled_ns
    for n in range(state.model.count):
        state.last[n] = state.now[n]
        ticks = (cycle.applied.on_times_ms[n] + TICK_MS // 2) // TICK_MS
        fed = not cycle.applied.manifold_closed[state.manifold[n]]
        state.now[n] = min(max(ticks, 0), FULL_TICKS) if fed else 0
    return float(interval)


@kernel
def _is_sample(mean: Vec) -> bool:
    return math.isfinite(mean[0] + mean[1] + mean[2])


@kernel
def _step_rigid(state: Record, bus: Record) -> int:
    applied, mass = bus.cycle.applied, bus.estimate.mass_kg
    model, mean, rate = state.model, vec(bus.estimate.mean_rate_body), vec(state.rate)
    interval = _read_cycle(state, bus.cycle)
    sampled = _is_sample(mean)
    inertia, centre = inertia_at(model.mass, mass), centre_at(model.mass, mass)
    inverse = invert_symmetric(inertia)
    _, angular, moment = pulse_sums(model, state.last, state.now, centre)
    burn, burn_moment, state.thrust = engine_sums(
        model, state.thrust, applied.throttle, applied.cutoff_s, interval
    )
    if interval > LONG_CYCLE_S:
        put(state.disturbance.steady, (0.0, 0.0, 0.0))

    # A torque at time t shows in the mean with weight 1 - t/T. The rest comes after the mean.
    late_thrust = 2.0 * burn_moment / interval**2
    early_thrust = 2.0 * burn / interval - late_thrust
    late_pulses = scale(moment, 1.0 / interval)
    middle = mean if sampled else rate
    gyroscopic = cross(apply(inertia, middle), middle)
    early = add(gyroscopic, disturbance_torque(model, state.disturbance, centre, early_thrust))
    expected = add(
        rate, apply(inverse, add_scaled(sub(angular, late_pulses), early, 0.5 * interval))
    )
    if not sampled:
        mean = expected
    elif state.measured and interval <= LONG_CYCLE_S:
        surprise = scale(apply(inertia, sub(mean, expected)), 1.0 / interval)
        learn_disturbance(model, state.disturbance, surprise, burn / interval, _DISTURBANCE_GAIN)
    state.measured = sampled and interval <= LONG_CYCLE_S
    late = add(gyroscopic, disturbance_torque(model, state.disturbance, centre, late_thrust))
    put(state.rate, add(mean, apply(inverse, add_scaled(late_pulses, late, 0.5 * interval))))
    put(bus.estimate.rate_body, vec(state.rate))
    return NEXT


@kernel
def _step_flexible(state: Record, bus: Record) -> int:
    applied, mass = bus.cycle.applied, bus.estimate.mass_kg
    model, mean, rate = state.model, vec(bus.estimate.mean_rate_body), vec(state.rate)
    interval = _read_cycle(state, bus.cycle)
    inertia, centre = inertia_at(model.mass, mass), centre_at(model.mass, mass)
    inverse = invert_symmetric(inertia)
    _, angular, moment = pulse_sums(model, state.last, state.now, centre)
    burn, _, state.thrust = engine_sums(
        model, state.thrust, applied.throttle, applied.cutoff_s, interval
    )
    even = add_scaled(
        scale(engine_arm(model, centre), burn), cross(apply(inertia, rate), rate), interval
    )
    to_end = apply(inverse, add(angular, even))
    to_mean = apply(inverse, add_scaled(add_scaled(angular, moment, -1.0 / interval), even, 0.5))
    real, imaginary = mode_kick(model, state.last, state.now, centre)
    real, imaginary = apply(inverse, real), apply(inverse, imaginary)

    for axis in range(3):
        fresh_variance, strongest = 0.0, 0.0
        for n in range(model.count):
            acceleration = apply(inverse, thruster_torque(model, n, centre))[axis]
            share = model.area[state.last[n], state.now[n]] / interval
            fresh_variance += (_THRUSTER_ERROR * acceleration * share) ** 2
            strongest = max(strongest, abs(acceleration))
        state.states[axis, RATE] = rate[axis]
        state.covariance[axis, STEADY, STEADY] += (_STEADY_WALK * strongest) ** 2
        kick = complex(real[axis], imaginary[axis])
        _filter_axis(
            state,
            axis,
            mean[axis],
            interval,
            to_mean[axis],
            to_end[axis],
            kick,
            fresh_variance,
        )
        state.rate[axis] = state.states[axis, RATE]
    put(bus.estimate.rate_body, vec(state.rate))
    return NEXT


@kernel
def _filter_axis(
    state: Record,
    axis: int,
    mean: float,
    interval: float,
    to_mean: float,
    to_end: float,
    kick: complex,
    fresh_variance: float,
) -> None:
    """Correct the state at the interval's start with the mean, then carry it to the end."""
    x, covariance, pole = state.states[axis], state.covariance[axis], state.model.pole
    turn = cmath.exp(pole * interval)
    forced = (turn - 1.0) / pole  # the mode's response to a constant acceleration
    seen = state.model.coupling[axis] / (pole.imag * interval)
    if interval > LONG_CYCLE_S:
        kick *= cmath.exp(pole * (interval - LONG_CYCLE_S))
    x[FRESH] = 0.0
    for i in range(_STATES):
        covariance[i, FRESH] = covariance[FRESH, i] = 0.0
    covariance[FRESH, FRESH] = fresh_variance

    if math.isfinite(mean):
        unknown = 0.5 * interval + seen * forced.imag
        row = (1.0, unknown, seen * turn.imag, seen * (turn.real - 1.0), unknown)
        innovation = mean - to_mean - seen * kick.imag
        variance = state.gyro_density / interval + fresh_variance * (_TIMING_ERROR * interval) ** 2
        for i in range(_STATES):
            innovation -= row[i] * x[i]
            for j in range(_STATES):
                variance += row[i] * covariance[i, j] * row[j]
        # A failed thruster or an ignition is a step in the steady acceleration. The rate shares
        # the blame, which keeps the estimate from ringing when the step is really something else.
        excess = max(0.0, (innovation / _SURPRISE_SIGMAS) ** 2 - variance)
        covariance[STEADY, STEADY] += excess / interval**2
        covariance[RATE, RATE] += excess
        variance += excess * (1.0 + (unknown / interval) ** 2) + 1e-24
        for i in range(_STATES):
            state.spread[i] = 0.0
            for j in range(_STATES):
                state.spread[i] += covariance[i, j] * row[j]
        for i in range(_STATES):
            x[i] += state.spread[i] * innovation / variance
            for j in range(_STATES):
                covariance[i, j] -= state.spread[i] * state.spread[j] / variance

    acceleration = x[STEADY] + x[FRESH]
    mode = turn * complex(x[MODE_REAL], x[MODE_IMAGINARY]) + forced * acceleration + kick
    x[RATE] += to_end + acceleration * interval
    x[MODE_REAL], x[MODE_IMAGINARY] = mode.real, mode.imag

    transition, product = state.transition, state.product
    put(transition[RATE], (1.0, interval, 0.0, 0.0, interval))
    put(transition[MODE_REAL], (0.0, forced.real, turn.real, -turn.imag, forced.real))
    put(transition[MODE_IMAGINARY], (0.0, forced.imag, turn.imag, turn.real, forced.imag))
    for i in range(_STATES):
        for j in range(_STATES):
            product[i, j] = 0.0
            for k in range(_STATES):
                product[i, j] += transition[i, k] * covariance[k, j]
    for i in range(_STATES):
        for j in range(i + 1):
            total = 0.0
            for k in range(_STATES):
                total += product[i, k] * transition[j, k]
            covariance[i, j] = covariance[j, i] = total
    for i in (MODE_REAL, MODE_IMAGINARY):
        covariance[i, i] += (_MODE_ERROR * abs(mode)) ** 2
