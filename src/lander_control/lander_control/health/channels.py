"""The six residuals of a window, cleared of what a healthy vehicle shows.

A small Kalman filter for each takes out `steady + per_newton × thrust`: a sensor's bias, and the
errors of the engines and of the centre of mass.
"""

import math

import numpy as np

from lander_control.health.window import window_length_s
from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import MAX_THRUSTERS, NUMBER
from lander_core.datasheets import ImuSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, add_scaled, norm, vec
from lander_core.vehicle import Vehicle
from lander_models.load import torque_about

# What a healthy vehicle may show, one sigma.
_FLOOR = 0.005  # share of a thruster's force, or of its torque
_THRUST_ERROR = 0.03
_POINTING_ERROR = 0.012  # rad
_ENGINE_NOISE = 0.004
_ENGINE_LAG_ERROR = 0.2  # share of a change of thrust
_ENGINE_PRIOR = 0.03  # force for each newton, or torque for each newton in metres
_ENGINE_WALK = 2e-5
_GYROSCOPIC_ERROR = 0.1

_CHANNEL = layout(
    noise=NUMBER,  # variances, as are the next two
    walk=NUMBER,
    scatter=NUMBER,  # beyond the model's
    # The filter.
    steady=NUMBER,
    per_newton=NUMBER,
    steady_variance=NUMBER,
    per_newton_variance=NUMBER,
    covariance=NUMBER,
    # This window.
    thrust=NUMBER,
    residual=NUMBER,
    variance=NUMBER,
    weight=NUMBER,  # in the scoring of faults
)


def imu_sheet(onboard: Onboard) -> ImuSheet:
    sheets = (sheet for sheet in onboard.sensors.values() if isinstance(sheet, ImuSheet))
    return next(sheets, None) or ImuSheet()


@made_once
def channel_filters(vehicle: Vehicle, imu: ImuSheet) -> Record:
    thrusters, window_s = vehicle.thrusters, window_length_s(vehicle)
    inertia, centre = vehicle.properties_at(vehicle.mass_kg)
    arms = np.linalg.norm(thrusters.positions() - centre, axis=1)
    floor = _FLOOR * thrusters.thrusts().min()
    bias = vehicle.mass_kg * imu.accelerometer_bias_m_s2
    force_noise = vehicle.mass_kg * imu.accelerometer_noise_m_s_sqrt_s / math.sqrt(window_s)
    torque_noise = np.diag(inertia) * imu.gyro_noise_rad_sqrt_s * math.sqrt(2.0 / window_s**3)

    def filters(noise: float | np.ndarray, bias: float) -> np.ndarray:
        channels = np.zeros(3, _CHANNEL)
        channels["noise"], channels["walk"] = noise, 0.01 * noise + (0.02 * bias) ** 2
        channels["steady_variance"] = noise + bias**2
        channels["per_newton_variance"] = _ENGINE_PRIOR**2
        return channels

    force = filters(floor**2 + force_noise**2, bias)
    if vehicle.aerodynamics:  # drag and lift change too fast to be learned
        force["noise"] = math.inf
    return record(
        force=force,
        torque=filters((floor * max(arms.mean(), 1e-3)) ** 2 + torque_noise**2, 0.0),
        arms=np.pad(arms, (0, MAX_THRUSTERS - len(arms))),
    )


@kernel
def innovate(channels: Record, window: Record, memory: Record) -> float:
    """Take the filters' predictions out of the residuals, and give the chi-squared of the rest."""
    gyroscopic_error = _GYROSCOPIC_ERROR * norm(vec(window.gyroscopic))
    for axis in range(3):
        _begin(channels.force[axis], window.force[axis], window.thrust)
        _begin(channels.torque[axis], window.torque[axis], window.turning_thrust)
        channels.torque[axis].variance += gyroscopic_error**2 + window.slosh_torque[axis] ** 2
        channels.force[axis].variance += window.slosh_force[axis] ** 2
    _allow_for_thrusters(channels, window, memory.valves)
    _allow_for_engines(channels, window, memory.engines)
    misfit = 0.0
    for axis in range(3):
        for channel in (channels.force[axis], channels.torque[axis]):
            misfit += channel.residual**2 / channel.variance
    return misfit


@kernel
def _begin(channel: Record, residual: float, thrust: float) -> None:
    channel.thrust = thrust
    channel.residual = residual - channel.steady - channel.per_newton * thrust
    of_thrust = thrust * (2.0 * channel.covariance + thrust * channel.per_newton_variance)
    channel.variance = channel.noise + channel.scatter + channel.steady_variance + of_thrust


@kernel
def _allow_for_thrusters(channels: Record, window: Record, valves: Record) -> None:
    for n in range(valves.count):
        jet, full = window.jets[n], valves.each[n].full
        if jet.pushing or jet.turning:
            force, torque = vec(full.force), torque_about(full, vec(window.centre))
            astray = (_POINTING_ERROR * norm(force)) ** 2
            for axis in range(3):
                of_force = astray + (_THRUST_ERROR * force[axis]) ** 2
                of_torque = astray * channels.arms[n] ** 2 + (_THRUST_ERROR * torque[axis]) ** 2
                channels.force[axis].variance += jet.pushing**2 * of_force
                channels.torque[axis].variance += jet.turning**2 * of_torque


@kernel
def _allow_for_engines(channels: Record, window: Record, engines: Record) -> None:
    error, force, torque = 0.0, ZERO, ZERO
    for n in range(engines.count):
        engine, strength = window.engines[n], engines.each[n].strength
        error += strength * (_ENGINE_NOISE * engine.force[0] + _ENGINE_LAG_ERROR * engine.change)
        force = add_scaled(force, vec(engine.force), strength)
        torque = add_scaled(torque, vec(engine.torque), strength)
    for axis in range(3):
        pushed, turned = channels.force[axis], channels.torque[axis]
        if axis == 0:
            pushed.variance += error**2
        else:
            pushed.variance += (pushed.per_newton * error) ** 2 + (_THRUST_ERROR * force[axis]) ** 2
        turned.variance += (turned.per_newton * error) ** 2 + (_THRUST_ERROR * torque[axis]) ** 2


@kernel
def update_filters(channels: Record) -> None:
    for axis in range(3):
        _update(channels.force[axis])
        _update(channels.torque[axis])


@kernel
def _update(channel: Record) -> None:
    residual, variance = channel.residual, channel.variance
    to_steady = channel.steady_variance + channel.covariance * channel.thrust
    to_per_newton = channel.covariance + channel.per_newton_variance * channel.thrust
    channel.steady += to_steady * residual / variance
    channel.per_newton += to_per_newton * residual / variance
    channel.steady_variance += channel.walk - to_steady**2 / variance
    channel.covariance -= to_steady * to_per_newton / variance
    channel.per_newton_variance += _ENGINE_WALK**2 - to_per_newton**2 / variance
    # Noise beyond the model's, such as a rough engine or a ringing mode, widens the test.
    channel.scatter = max(0.0, channel.scatter + 0.02 * (residual**2 - variance))
