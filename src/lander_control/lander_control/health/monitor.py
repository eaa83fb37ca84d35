"""Thruster health, from predicted against measured force and torque.

Each cycle leaves six residuals. A small Kalman filter for each takes out what is steady and what
follows the engine's thrust. When the rest is too large for noise, every single fault is tried as
its explanation: each thruster dead, each manifold dead, each thruster stuck on. A fault is named
only after it has explained several such cycles, so a disturbance of any other shape accuses nobody.
"""

import cmath
import math

import numpy as np

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.datasheets import ImuSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import (
    ZERO,
    Mat,
    Vec,
    add_scaled,
    apply,
    cross,
    invert_symmetric,
    norm,
    put,
    scale,
    sub,
    vec,
)
from lander_core.signals import CYCLE_S
from lander_core.vehicle import MAX_THRUSTERS
from lander_models.torque_model import (
    LONG_CYCLE_S,
    Counts,
    engine_arm,
    mode_kick,
    padded,
    thruster_torque,
)

# A fault's number is its kind times MAX_THRUSTERS plus a thruster's index. A manifold goes by its
# first thruster.
STUCK_OFF, MANIFOLD_LOST, STUCK_ON = range(3)
_FAULTS = 3 * MAX_THRUSTERS
_CHANNELS = 6  # force, then torque

# What a healthy vehicle may show, one sigma.
_FLOOR = 0.005  # share of a thruster's force, or of its torque
_THRUST_ERROR = 0.03
_POINTING_ERROR = 0.012  # rad
_ENGINE_NOISE = 0.004
_ENGINE_LAG_ERROR = 0.2  # share of a change of thrust
_ENGINE_PRIOR = 0.03  # force for each newton, or torque for each newton in metres
_ENGINE_WALK = 2e-5
_SIGNATURE_ERROR = 0.03  # share of the residual itself

_ANOMALY = 50.0  # chi-squared of six channels
_HINT = 8.0  # all that a missing short pulse may leave beside a burn
_PROOF = 100.0  # chi-squared that a fault must save in all
_UNEXPLAINED_SHARE = 0.2  # of a cycle's chi-squared, at most, for a fault to explain it
_HITS = 3  # explained cycles that name a fault which stands clear of its rivals
_CLEAR = 12.0  # in chi-squared
_PATIENCE = 6  # explained cycles after which the best fault is named anyway
_STRANGE_CYCLES = 4  # unexplained in a row, after which the filters take the residual as normal
_FORGET_CYCLES = 300
CURED_CYCLES = 3  # this many quiet cycles show that the last remedy worked
_TIE_BREAK = 0.001  # share of the evidence


def health_monitor(onboard: Onboard) -> Record:
    vehicle, thrusters = onboard.vehicle, onboard.vehicle.thrusters
    sheets = [sheet for sheet in onboard.sensors.values() if isinstance(sheet, ImuSheet)]
    imu = sheets[0] if sheets else ImuSheet()
    inertia, centre = vehicle.properties_at(vehicle.mass_kg)
    arms = np.linalg.norm(thrusters.positions() - centre, axis=1)
    force_noise = vehicle.mass_kg * imu.accelerometer_noise_m_s_sqrt_s / math.sqrt(CYCLE_S)
    torque_noise = np.diag(inertia) * imu.gyro_noise_rad_sqrt_s * math.sqrt(2.0 / CYCLE_S**3)
    floor = _FLOOR * thrusters.thrusts().min() * np.repeat([1.0, max(arms.mean(), 1e-3)], 3)
    noise = floor**2 + np.concatenate([np.full(3, force_noise), torque_noise]) ** 2
    bias = np.repeat([vehicle.mass_kg * imu.accelerometer_bias_m_s2, 0.0], 3)
    manifolds = [thruster.manifold for thruster in thrusters.layout]
    return record(
        # Drag and lift change too fast to be learned, so they leave only the torque to go by.
        first_channel=3 if vehicle.aerodynamics else 0,
        noise=noise,
        walk=0.01 * noise + (0.02 * bias) ** 2,
        arm=padded(arms),
        manifold=padded(np.array([manifolds.index(number) for number in manifolds])),
        fed=np.ones(MAX_THRUSTERS, np.uint8),  # its manifold is open
        # The last interval.
        blind_cycles=1,
        interval=CYCLE_S,
        mean_rate=ZERO,
        late=np.zeros(MAX_THRUSTERS),
        late_burn=0.0,
        thrust=0.0,
        mode=np.zeros(3, complex),
        # This interval: each thruster's share of full thrust, as force and torque channels see it.
        force_share=np.zeros(MAX_THRUSTERS),
        torque_share=np.zeros(MAX_THRUSTERS),
        residual=np.zeros(_CHANNELS),
        variance=np.zeros(_CHANNELS),
        # The filters: residual = steady + engine × thrust.
        drive=np.zeros(_CHANNELS),
        steady=np.zeros(_CHANNELS),
        engine=np.zeros(_CHANNELS),
        steady_variance=noise + bias**2,
        engine_variance=np.full(_CHANNELS, _ENGINE_PRIOR**2),
        covariance=np.zeros(_CHANNELS),
        scatter=np.zeros(_CHANNELS),
        # The evidence.
        weight=np.zeros(_CHANNELS),
        signature=np.zeros((_FAULTS, _CHANNELS)),
        support=np.zeros(_FAULTS),  # chi-squared saved against "no fault"
        hits=np.zeros(_FAULTS, np.int64),
        open_cycles=0,
        strange_cycles=0,
        quiet_cycles=CURED_CYCLES,  # since the last verdict
        last_suspect=0,
        suspicious=False,
        calm=True,  # the last cycle that was weighed was not anomalous
        any_hits=False,
        verdict=-1,
    )


@kernel
def watch(
    monitor: Record,
    model: Record,
    last: Counts,
    now: Counts,
    interval: float,
    inertia: Mat,
    centre: Vec,
    mean_rate: Vec,
    force: Vec,
    burn: float,
    burn_moment: float,
) -> None:
    """Weigh one measured interval. A fault that is proven appears in `monitor.verdict`."""
    _residuals(
        monitor, model, last, now, interval, inertia, centre, mean_rate, force, burn, burn_moment
    )
    monitor.suspicious = False
    if monitor.blind_cycles > 0:
        monitor.blind_cycles -= 1
        return
    misfit = _innovations(monitor)
    if not math.isfinite(misfit):
        return
    anomalous = misfit > _ANOMALY
    # A fault begins at an unknown time within its first cycle, so that one is left out.
    onset = anomalous and monitor.calm and not monitor.any_hits
    monitor.suspicious, monitor.calm = anomalous, not anomalous
    if misfit > _HINT:
        monitor.open_cycles = _FORGET_CYCLES
    explained = False
    if monitor.open_cycles > 0 and not onset:
        monitor.open_cycles -= 1
        explained = _weigh_faults(monitor, model, centre, misfit)
    monitor.strange_cycles = monitor.strange_cycles + 1 if anomalous and not explained else 0
    if not anomalous:
        monitor.quiet_cycles += 1
    if not anomalous or monitor.strange_cycles > _STRANGE_CYCLES:
        _update_filters(monitor)


@kernel
def _residuals(
    monitor: Record,
    model: Record,
    last: Counts,
    now: Counts,
    interval: float,
    inertia: Mat,
    centre: Vec,
    mean_rate: Vec,
    force: Vec,
    burn: float,
    burn_moment: float,
) -> None:
    """Measured less commanded force and torque, and their variances on a healthy vehicle.

    The difference of two mean rates weighs torque with a triangle over both intervals.
    """
    span = 0.5 * (interval + monitor.interval)
    if norm(vec(model.coupling)) > 0.0:
        mean_rate = sub(
            mean_rate, _bending_rate(monitor, model, last, now, interval, inertia, centre)
        )
    before = vec(monitor.mean_rate)
    middle = add_scaled(before, sub(mean_rate, before), 0.5)
    gyroscopic = cross(apply(inertia, middle), middle)
    torque = sub(scale(apply(inertia, sub(mean_rate, before)), 1.0 / span), gyroscopic)

    thrust = burn / interval
    turning_thrust = (monitor.late_burn + burn - burn_moment / interval) / span
    force = (force[0] - thrust, force[1], force[2])
    torque = add_scaled(torque, engine_arm(model, centre), -turning_thrust)
    engine_error = _ENGINE_NOISE * thrust + _ENGINE_LAG_ERROR * abs(thrust - monitor.thrust)
    for i in range(_CHANNELS):
        monitor.drive[i] = thrust if i < 3 else turning_thrust
        lever = 1.0 if i == 0 else monitor.engine[i]
        monitor.variance[i] = monitor.noise[i] + monitor.scatter[i] + (lever * engine_error) ** 2

    for n in range(model.count):
        if not (last[n] or now[n] or monitor.late[n]):
            monitor.force_share[n] = monitor.torque_share[n] = 0.0
            continue
        area, late = model.area[last[n], now[n]], model.moment[last[n], now[n]] / interval
        pushing, turning = area / interval, (monitor.late[n] + area - late) / span
        monitor.force_share[n], monitor.torque_share[n], monitor.late[n] = pushing, turning, late
        own_force, own_torque = vec(model.force[n]), thruster_torque(model, n, centre)
        force = add_scaled(force, own_force, -pushing)
        torque = add_scaled(torque, own_torque, -turning)
        astray = (_POINTING_ERROR * norm(own_force)) ** 2
        for i in range(3):
            monitor.variance[i] += pushing**2 * (astray + (_THRUST_ERROR * own_force[i]) ** 2)
            monitor.variance[3 + i] += turning**2 * (
                astray * monitor.arm[n] ** 2 + (_THRUST_ERROR * own_torque[i]) ** 2
            )
        if span > LONG_CYCLE_S:
            monitor.blind_cycles = max(monitor.blind_cycles, 1)  # the tables hold for short cycles
    for i in range(3):
        monitor.residual[i], monitor.residual[3 + i] = force[i], torque[i]
        monitor.variance[3 + i] += (0.1 * norm(gyroscopic)) ** 2
    monitor.interval, monitor.thrust, monitor.late_burn = interval, thrust, burn_moment / interval
    put(monitor.mean_rate, mean_rate)


@kernel
def _bending_rate(
    monitor: Record,
    model: Record,
    last: Counts,
    now: Counts,
    interval: float,
    inertia: Mat,
    centre: Vec,
) -> Vec:
    """What the commanded pulses add to the gyro's mean through the mode."""
    real, imaginary = mode_kick(model, last, now, centre)
    inverse = invert_symmetric(inertia)
    real, imaginary = apply(inverse, real), apply(inverse, imaginary)
    before = (monitor.mode[0].imag, monitor.mode[1].imag, monitor.mode[2].imag)
    turn = cmath.exp(model.pole * interval)
    for i in range(3):
        monitor.mode[i] = turn * monitor.mode[i] + complex(real[i], imaginary[i])
    factor = 1.0 / (model.pole.imag * interval)
    return (
        factor * model.coupling[0] * (monitor.mode[0].imag - before[0]),
        factor * model.coupling[1] * (monitor.mode[1].imag - before[1]),
        factor * model.coupling[2] * (monitor.mode[2].imag - before[2]),
    )


@kernel
def _innovations(monitor: Record) -> float:
    """Take the filters' predictions out of the residuals, and give the chi-squared of the rest."""
    misfit = 0.0
    for i in range(monitor.first_channel, _CHANNELS):
        drive = monitor.drive[i]
        monitor.residual[i] -= monitor.steady[i] + monitor.engine[i] * drive
        monitor.variance[i] += monitor.steady_variance[i] + drive * (
            2.0 * monitor.covariance[i] + drive * monitor.engine_variance[i]
        )
        misfit += monitor.residual[i] ** 2 / monitor.variance[i]
    return misfit


@kernel
def _update_filters(monitor: Record) -> None:
    for i in range(monitor.first_channel, _CHANNELS):
        drive, residual, variance = monitor.drive[i], monitor.residual[i], monitor.variance[i]
        to_steady = monitor.steady_variance[i] + monitor.covariance[i] * drive
        to_engine = monitor.covariance[i] + monitor.engine_variance[i] * drive
        monitor.steady[i] += to_steady * residual / variance
        monitor.engine[i] += to_engine * residual / variance
        monitor.steady_variance[i] += monitor.walk[i] - to_steady**2 / variance
        monitor.covariance[i] -= to_steady * to_engine / variance
        monitor.engine_variance[i] += _ENGINE_WALK**2 - to_engine**2 / variance
        # Noise beyond the model's, such as a rough engine or a ringing mode, widens the test.
        monitor.scatter[i] = max(0.0, monitor.scatter[i] + 0.02 * (residual**2 - variance))


@kernel
def _weigh_faults(monitor: Record, model: Record, centre: Vec, misfit: float) -> bool:
    """Add this cycle to each fault's evidence, and say whether any explains it."""
    _signatures(monitor, model, centre)
    residual, weight = monitor.residual, monitor.weight
    sizes = (norm(vec(residual)), norm((residual[3], residual[4], residual[5])))
    healthy = 0.0
    for i in range(monitor.first_channel, _CHANNELS):
        # A faulty thruster has its own errors, and rings the mode as no command foretold.
        ringing = model.coupling[i - 3] * residual[i] if i >= 3 else 0.0
        blur = (_SIGNATURE_ERROR * sizes[i // 3]) ** 2 + ringing**2
        weight[i] = 1.0 / (monitor.variance[i] + blur)
        healthy += weight[i] * residual[i] ** 2

    explained, best, monitor.any_hits = False, -1, False
    for kind in range(3):
        telling = misfit > (_HINT if kind == STUCK_OFF else _ANOMALY)
        for fault in range(kind * MAX_THRUSTERS, kind * MAX_THRUSTERS + model.count):
            left = 0.0
            for i in range(monitor.first_channel, _CHANNELS):
                left += weight[i] * (residual[i] - monitor.signature[fault, i]) ** 2
            monitor.support[fault] += healthy * (1.0 - _TIE_BREAK * _rank(monitor, fault)) - left
            if telling and left < _UNEXPLAINED_SHARE * healthy:
                monitor.hits[fault] += 1
                explained = True
            if monitor.support[fault] <= 0.0 or monitor.open_cycles == 0:
                monitor.support[fault], monitor.hits[fault] = 0.0, 0
            elif best < 0 or monitor.support[fault] > monitor.support[best]:
                best = fault
            monitor.any_hits |= monitor.hits[fault] > 0
    if best < 0:
        monitor.open_cycles = 0
    elif monitor.support[best] > _PROOF:
        needed = _HITS if _stands_clear(monitor, model, best) else _PATIENCE
        monitor.verdict = best if monitor.hits[best] >= needed else -1
    return explained


@kernel
def _rank(monitor: Record, fault: int) -> int:
    """Among equal explanations the lowest rank wins.

    A dead thruster can look just like the opposite one stuck on, so the mildest remedy comes
    first. If that has just failed, one fault behind both symptoms is likelier than a second.
    """
    kind, n = fault // MAX_THRUSTERS, fault % MAX_THRUSTERS
    if monitor.quiet_cycles >= CURED_CYCLES:
        return kind
    if kind == MANIFOLD_LOST:
        return 0 if n == monitor.manifold[monitor.last_suspect] else 3
    return 1 if kind == STUCK_ON else 2


@kernel
def _signatures(monitor: Record, model: Record, centre: Vec) -> None:
    """The residual that each fault would have left in this cycle."""
    signature = monitor.signature
    for n in range(model.count):
        force, torque = vec(model.force[n]), thruster_torque(model, n, centre)
        off, on = STUCK_OFF * MAX_THRUSTERS + n, STUCK_ON * MAX_THRUSTERS + n
        for i in range(_CHANNELS):
            full = force[i] if i < 3 else torque[i - 3]
            share = monitor.force_share[n] if i < 3 else monitor.torque_share[n]
            signature[off, i] = -share * full
            signature[on, i] = (1.0 - share) * full if monitor.fed[n] else 0.0
            signature[MANIFOLD_LOST * MAX_THRUSTERS + n, i] = 0.0
            signature[MANIFOLD_LOST * MAX_THRUSTERS + monitor.manifold[n], i] -= share * full


@kernel
def _stands_clear(monitor: Record, model: Record, best: int) -> bool:
    """Whether every fault that calls for another remedy explains the evidence clearly worse."""
    best_kind, suspect = best // MAX_THRUSTERS, best % MAX_THRUSTERS
    for kind in range(3):
        for n in range(model.count):
            fault = kind * MAX_THRUSTERS + n
            same_manifold = monitor.manifold[n] == monitor.manifold[suspect]
            # Isolating one thruster is also the first step against a lost manifold.
            same_remedy = same_manifold and (
                kind == MANIFOLD_LOST or (kind == STUCK_ON and best_kind != STUCK_OFF)
            )
            close = monitor.support[fault] > monitor.support[best] - _CLEAR
            if close and fault != best and not same_remedy:
                return False
    return True
