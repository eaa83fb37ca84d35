"""The rigid body's rate at the end of an interval, from the gyro's mean over that interval.

The mean lags the end by what the torques did in between. The thrusters' part is known from the
echoed command, and the rest is estimated. With a bending mode, a Kalman filter for each axis
separates the mode from the rigid body.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from lander_core.compiled.address import NEXT, reference, referred
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.stage import Stage
from lander_core.datasheets import ImuSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import (
    Vec,
    add,
    add_scaled,
    apply,
    dot,
    put,
    scale,
    sub,
    vec,
)
from lander_models.load import torque_about
from lander_models.mass import mass_model
from lander_models.torques import (
    bending_mode,
    body_at,
    disturbance_estimate,
    disturbance_torque,
    gyroscopic_torque,
    learn_disturbance,
    mode_kick,
)

_PACE_S = 0.2  # the gains and walks below are for this time, and are spread over shorter cycles
_DISTURBANCE_GAIN = 0.3

# The Kalman filter's states. STEADY is an unknown acceleration that persists; FRESH is this
# interval's own, from thruster errors. The mode is scaled so that its imaginary part, over the
# pole's and times the coupling, is the deflection.
RATE, STEADY, MODE_REAL, MODE_IMAGINARY, FRESH = range(5)
_STATES = 5
_THRUSTER_ERROR = 0.03  # share of what each thruster delivers
_TIMING_ERROR = 0.2  # share of a cycle: that error comes with the pulse, not evenly
_MODE_ERROR = 0.03  # share of the mode's amplitude
_STEADY_WALK = 0.002  # share of the strongest thruster
_SURPRISE_SIGMAS = 4.0


def rate_filter(onboard: Onboard, actuators: Record) -> Stage:
    """It reads the estimate's `mean_rate_body`, NaN without a sample, and writes its `rate_body`.

    It also reads the cycle and the estimate's `mass_kg`. Run it only when time has passed, and
    after the nominal `actuators` have lived through that time.
    """
    vehicle = onboard.vehicle
    sheets = [sheet for sheet in onboard.sensors.values() if isinstance(sheet, ImuSheet)]
    rate = np.array(onboard.start.rate_body, float)
    shared = {
        "mass": mass_model(vehicle),
        "actuators": reference(np.asarray(actuators).reshape(1)),
        "cycle_s": vehicle.cycle_s,
        "pace": min(vehicle.cycle_s / _PACE_S, 1.0),
        "sampled_ns": 0,
        "rate": rate,
    }
    if not vehicle.bending:
        state = record(**shared, disturbance=disturbance_estimate(vehicle), measured=False)
        return Stage(_step_rigid, state)
    states = np.zeros((3, _STATES))
    states[:, RATE] = rate
    state = record(
        **shared,
        mode=bending_mode(vehicle),
        gyro_density=(sheets[0] if sheets else ImuSheet()).gyro_noise_rad_sqrt_s ** 2,
        states=states,
        covariance=np.zeros((3, _STATES, _STATES)),
        transition=np.eye(_STATES),
        product=np.zeros((_STATES, _STATES)),
        spread=np.zeros(_STATES),
    )
    return Stage(_step_flexible, state)


class _Forcing(NamedTuple):
    """What the commands should have done about one axis in one interval."""

    to_mean: float  # rad/s added to the mean rate
    to_end: float  # and to the rate at its end
    kick: complex  # added to the mode
    fresh_variance: float  # of the acceleration, from the thrusters' errors


@kernel
def _read_cycle(state: Record, cycle: Record) -> float:
    """The length of the interval that has ended."""
    interval, state.sampled_ns = (cycle.sampled_ns - state.sampled_ns) / 1e9, cycle.sampled_ns
    return float(interval)


@kernel
def _early_and_late(actuators: Record, centre: Vec, interval: float) -> tuple[Vec, Vec]:
    """The angular impulse that shows in the mean rate, and the rest, which comes after it.

    A torque at time t shows in the mean with weight 1 - t/T.
    """
    pulses, burn = actuators.valves.gave, actuators.engines.gave
    total = add(torque_about(pulses.total, centre), torque_about(burn.total, centre))
    moment = add(torque_about(pulses.moment, centre), torque_about(burn.moment, centre))
    return add_scaled(total, moment, -1.0 / interval), scale(moment, 1.0 / interval)


@kernel
def _is_sample(mean: Vec) -> bool:
    return math.isfinite(mean[0] + mean[1] + mean[2])


@kernel
def _step_rigid(state: Record, bus: Record) -> int:
    mean, rate = vec(bus.estimate.mean_rate_body), vec(state.rate)
    body, interval = body_at(state.mass, bus.estimate.mass_kg), _read_cycle(state, bus.cycle)
    actuators, sampled = referred(state.actuators)[0], _is_sample(mean)
    # Nothing is learned from a drift's long cycle, or from the push of the ground.
    telling = interval < state.cycle_s + 1e-6 and bus.estimate.altitude_m != 0.0
    if not telling:
        put(state.disturbance.steady, (0.0, 0.0, 0.0))

    early, late = _early_and_late(actuators, body.centre, interval)
    burn = actuators.engines.gave
    thrust, late_thrust = burn.total.force[0] / interval, 2.0 * burn.moment.force[0] / interval**2
    gyroscopic = gyroscopic_torque(body, mean if sampled else rate)
    others = add(gyroscopic, disturbance_torque(state.disturbance, 2.0 * thrust - late_thrust))
    expected = add(rate, apply(body.inverse, add_scaled(early, others, 0.5 * interval)))
    if not sampled:
        mean = expected
    elif state.measured and telling:
        surprise = scale(apply(body.inertia, sub(mean, expected)), 1.0 / interval)
        learn_disturbance(state.disturbance, surprise, thrust, _DISTURBANCE_GAIN * state.pace)
    state.measured = sampled and telling
    others = add(gyroscopic, disturbance_torque(state.disturbance, late_thrust))
    put(state.rate, add(mean, apply(body.inverse, add_scaled(late, others, 0.5 * interval))))
    put(bus.estimate.rate_body, vec(state.rate))
    return NEXT


@kernel
def _step_flexible(state: Record, bus: Record) -> int:
    actuators = referred(state.actuators)[0]
    valves, rate = actuators.valves, vec(state.rate)
    body, interval = body_at(state.mass, bus.estimate.mass_kg), _read_cycle(state, bus.cycle)
    early, late = _early_and_late(actuators, body.centre, interval)
    gyroscopic = gyroscopic_torque(body, rate)
    to_mean = apply(body.inverse, add_scaled(early, gyroscopic, 0.5 * interval))
    to_end = apply(body.inverse, add_scaled(add(early, late), gyroscopic, interval))
    kick = mode_kick(state.mode, valves, valves.gave, body, interval)

    for axis in range(3):
        fresh_variance, strongest = 0.0, 0.0
        for n in range(valves.count):
            acceleration = dot(body.inverse[axis], torque_about(valves.each[n].full, body.centre))
            fresh_variance += (_THRUSTER_ERROR * acceleration * valves.gave.area[n] / interval) ** 2
            strongest = max(strongest, abs(acceleration))
        state.states[axis, RATE] = rate[axis]
        state.covariance[axis, STEADY, STEADY] += state.pace * (_STEADY_WALK * strongest) ** 2
        forcing = _Forcing(to_mean[axis], to_end[axis], kick[axis], fresh_variance)
        _filter_axis(state, axis, bus.estimate.mean_rate_body[axis], interval, forcing)
        state.rate[axis] = state.states[axis, RATE]
    put(bus.estimate.rate_body, vec(state.rate))
    return NEXT


@kernel
def _filter_axis(state: Record, axis: int, mean: float, interval: float, forcing: _Forcing) -> None:
    """Correct the state at the interval's start with the mean, then carry it to the end."""
    x, covariance, pole = state.states[axis], state.covariance[axis], state.mode.pole
    to_mean, to_end, kick, fresh_variance = forcing
    turn = cmath.exp(pole * interval)
    forced = (turn - 1.0) / pole  # the mode's response to a constant acceleration
    seen = state.mode.coupling[axis] / (pole.imag * interval)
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
        covariance[i, i] += state.pace * (_MODE_ERROR * abs(mode)) ** 2
