"""The filter's state, in one record that can be copied whole.

Errors are truth minus estimate. Position, velocity and attitude errors are in inertial axes:
the true attitude is the estimate turned by the attitude error.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from lander_core.compiled.kernel import Record, record
from lander_core.datasheets import ImuSheet
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO
from lander_core.params import NonNegative, Params, Positive

# Where each error state begins.
POSITION, VELOCITY, ATTITUDE = 0, 3, 6
ACCELEROMETER_BIAS, GYRO_BIAS, GYRO_SCALE = 9, 12, 15
MISALIGNMENT, THRUST_SCALE, MAP_ERROR, MASCON = 18, 20, 21, 22
STATES = 25


class Tuning(Params):
    """What the filter assumes, one sigma per axis. Sensor errors come from their data sheets."""

    position_sigma_m: Positive = 100.0
    """At the start."""
    velocity_sigma_m_s: Positive = 0.1
    """At the start."""
    attitude_sigma_deg: Positive = 0.02
    """At the start."""
    misalignment_sigma_deg: NonNegative = 0.1
    """Of the engine."""
    thrust_scale_sigma: NonNegative = 0.01
    """Share of the engine's thrust."""
    thrust_noise_sigma: NonNegative = 0.003
    """Share of the engine's thrust, in each cycle."""
    thruster_sigma: NonNegative = 0.1
    """Share of a thruster's push that the model may miss."""
    map_sigma_m: NonNegative = 20.0
    """Of the ground's height about the on-board map."""
    map_correlation_m: Positive = 5_000.0
    """Ground distance over which that error fades to 1/e."""
    mascon_sigma_m_s2: NonNegative = 0.002
    """Of gravity about the on-board model."""
    mascon_correlation_m: Positive = 100_000.0
    """Ground distance over which that error fades to 1/e."""
    gate_sigma: Positive = 5.0
    """A residual larger than this many of its own sigmas is refused."""
    recovery_samples: Annotated[int, Field(ge=1)] = 10
    """After this many refusals in a row, the filter doubts itself and takes the next sample."""


def filter_state(tuning: Tuning, imu: ImuSheet, onboard: Onboard, extra_states: int = 0) -> Record:
    """Extra states follow the 25, start with no variance and are constant between updates.

    Their estimates are in `extra`, at the same indices as in the covariance.
    """
    size = STATES + extra_states
    sigma = np.zeros(size)
    sigma[POSITION:] = tuning.position_sigma_m
    sigma[VELOCITY:] = tuning.velocity_sigma_m_s
    sigma[ATTITUDE:] = math.radians(tuning.attitude_sigma_deg)
    sigma[ACCELEROMETER_BIAS:] = imu.accelerometer_bias_m_s2
    sigma[GYRO_BIAS:] = imu.gyro_bias_rad_s
    sigma[GYRO_SCALE:] = imu.gyro_scale_ppm * 1e-6
    sigma[MISALIGNMENT:] = math.radians(tuning.misalignment_sigma_deg)
    sigma[THRUST_SCALE:] = tuning.thrust_scale_sigma
    sigma[MAP_ERROR:] = tuning.map_sigma_m
    sigma[MASCON:] = tuning.mascon_sigma_m_s2
    sigma[STATES:] = 0.0
    return record(
        covariance=np.diag(sigma**2),
        # Work space of an update.
        jacobian=np.zeros(size),
        gain=np.zeros(size),
        correction=np.zeros(size),
        # The estimate.
        time=0.0,
        position=onboard.start.position_inertial,
        velocity=onboard.start.velocity_inertial,
        attitude=onboard.start.q_inertial_body,
        accelerometer_bias=ZERO,
        gyro_bias=ZERO,
        gyro_scale=ZERO,
        misalignment=(0.0, 0.0),
        thrust_scale=0.0,
        map_error=0.0,
        mascon=ZERO,
        extra=np.zeros(size),
        modelled_anomaly=ZERO,  # from the on-board gravity map
        # How far the altimeter's spot has moved since its last sample, and where it was then.
        travel=ZERO,
        spot_offset=ZERO,
        map_spot=ZERO,  # where the on-board map was last read
        # Constants.
        gm=onboard.planet.gm_m3_s2,
        radius=onboard.planet.radius_m,
        rotation_rate=onboard.planet.rotation_rad_s,
        gyro_noise=imu.gyro_noise_rad_sqrt_s,
        accelerometer_noise=imu.accelerometer_noise_m_s_sqrt_s,
        thrust_noise=tuning.thrust_noise_sigma,
        thruster_sigma=tuning.thruster_sigma,
        map_sigma=tuning.map_sigma_m,
        map_correlation=tuning.map_correlation_m,
        mascon_sigma=tuning.mascon_sigma_m_s2,
        mascon_correlation=tuning.mascon_correlation_m,
        gate=tuning.gate_sigma,
    )
