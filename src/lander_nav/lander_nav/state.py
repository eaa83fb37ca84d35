"""The filter's state: the estimate, and the covariance of its errors.

Errors are truth minus estimate. Position, velocity and attitude errors are in inertial axes:
the true attitude is the estimate turned by the attitude error.
"""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from lander_core.compiled.address import address_of, copy_record, reference
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import NUMBER, VECTOR
from lander_core.datasheets import ImuSheet
from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, Array, Vec
from lander_core.params import NonNegative, Params, Positive

# Where each error state begins. Those of the aiding sensors follow.
POSITION, VELOCITY, ATTITUDE, MASCON = 0, 3, 6, 9
MASS = 12  # beyond what the nominal vehicle would have left
MOVING = 13  # the prediction changes only the states before this one
GYRO_BIAS, GYRO_SCALE, ACCELEROMETER_BIAS = 13, 16, 19
# Scale error and misalignment, as the error on each axis for a unit of force along body X.
ACCELEROMETER_GAIN = 22
MISALIGNMENT, THRUST_SCALE = 25, 27
CONSUMPTION = 28  # share by which the engine burns more for the same thrust
MAP_ERROR = 29
CORE_STATES = 30
MAX_STATES = 104
_SPARE_STATES = 12  # kept for flight without an IMU
_CACHE_LINE = 64  # bytes
MAX_ROWS = 6  # of one sample

_STEP = layout(length=NUMBER, rate_body=VECTOR, acceleration=VECTOR)
_TRAIL_STEPS = 1024  # ten seconds of the shortest cycles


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
    dry_mass_sigma: NonNegative = 0.005
    """Share of the dry mass."""
    isp_sigma: NonNegative = 0.005
    """Share of the engine's specific impulse."""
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
    mascon_height_m: NonNegative | None = None
    """Above this height that error weakens, as from masses one correlation length deep."""
    gate_sigma: Positive = 5.0
    """A residual larger than this many of its own sigmas is refused."""
    recovery_samples: Annotated[int, Field(ge=1)] = 3
    """The fewest refusals in a row on which the filter judges whether it or the sensor is wrong."""
    recovery_s: Positive = 0.8
    """The least time that those refusals must span."""
    commands_known: bool = True
    """False never judges the IMU by the commands. A replay of sensors alone sets it."""


class Filter:
    """Holds `state`. Several stages work on it, and each finds it by `reference`."""

    def __init__(self, tuning: Tuning, imu: ImuSheet, onboard: Onboard) -> None:
        self._trail = np.zeros(_TRAIL_STEPS, (np.record, _STEP))
        first = _initial_state(tuning, imu, onboard, self._trail)
        # Rows of the covariance that begin on a cache line are updated faster.
        room = np.zeros(first.dtype.itemsize + _CACHE_LINE, np.uint8)
        start = -address_of(room) % _CACHE_LINE
        self._home = np.ndarray(1, first.dtype, room, start)
        copy_record(self._home, first)
        self.state: Record = self._home[0]
        self.reference = reference(self._home)

    @property
    def covariance(self) -> Array:
        """A view of the part that is in use."""
        size = self.state["size_in_use"]
        view: Array = self.state["covariance"][:size, :size]
        return view

    def has_room(self, count: int) -> bool:
        return bool(self.state.size_in_use + count <= MAX_STATES - _SPARE_STATES)

    def add_states(self, sigmas: Sequence[float], spare: bool = False) -> int:
        """Append constants that start at zero, and return the index of the first."""
        first = int(self.state.size_in_use)
        if not (spare or self.has_room(len(sigmas))):
            raise InputError("sensors: too many for the filter to estimate the errors of all")
        self.state.size_in_use = first + len(sigmas)
        self.restart(first, sigmas)
        return first

    def add_correlated(self, covariance: Array) -> int:
        """As `add_states`, for constants whose errors are related to each other."""
        first = self.add_states([0.0] * len(covariance))
        self.covariance[first:, first:] = covariance
        self.state.coupled = self.state.size_in_use
        return first

    def restart(self, first: int, sigmas: Sequence[float]) -> None:
        """Forget what has been learnt of some states."""
        block, covariance = slice(first, first + len(sigmas)), self.covariance
        self.state["learnt"][block] = covariance[block] = covariance[:, block] = 0.0
        covariance[block, block] = np.diag(np.square(sigmas))

    def widen(self, first: int, count: int, error: float | Array) -> None:
        """Make room for an error of this size in some states: `kalman.doubt`, for Python."""
        block = np.arange(first, first + count)
        self.covariance[block, block] += np.square(error)

    def couple(self, growths: dict[int, Array]) -> None:
        """Add to the three errors at each index this matrix times all the errors."""
        self.state.coupled = self.state.size_in_use
        transition = np.eye(len(self.covariance))
        for first, growth in growths.items():
            transition[first : first + 3] += growth
        carried = transition @ self.covariance @ transition.T
        self.covariance[:] = 0.5 * (carried + carried.T)


def imu_sigmas(imu: ImuSheet) -> list[float]:
    """Of the states from GYRO_BIAS to ACCELEROMETER_GAIN."""
    return [
        *[imu.gyro_bias_rad_s] * 3,
        *[imu.gyro_scale_ppm * 1e-6] * 3,
        *[imu.accelerometer_bias_m_s2] * 3,
        imu.accelerometer_scale_ppm * 1e-6,
        *[imu.accelerometer_misalignment_rad] * 2,
    ]


def _initial_state(tuning: Tuning, imu: ImuSheet, onboard: Onboard, trail: NDArray[Any]) -> Record:
    sigma = np.zeros(MAX_STATES)
    sigma[POSITION:] = tuning.position_sigma_m
    sigma[VELOCITY:] = tuning.velocity_sigma_m_s
    sigma[ATTITUDE:] = math.radians(tuning.attitude_sigma_deg)
    sigma[MASCON:] = tuning.mascon_sigma_m_s2
    sigma[MASS:] = tuning.dry_mass_sigma * onboard.vehicle.dry_mass_kg
    sigma[GYRO_BIAS:MISALIGNMENT] = imu_sigmas(imu)
    sigma[MISALIGNMENT:] = math.radians(tuning.misalignment_sigma_deg)
    sigma[THRUST_SCALE:] = tuning.thrust_scale_sigma
    sigma[CONSUMPTION:] = tuning.isp_sigma
    sigma[MAP_ERROR:] = tuning.map_sigma_m
    sigma[CORE_STATES:] = 0.0
    return record(
        covariance=np.diag(sigma**2),
        # The measurement in hand, one row a component: measured less predicted, and its noise.
        jacobian=np.zeros((MAX_ROWS, MAX_STATES)),
        residual=np.zeros(MAX_ROWS),
        variance=np.zeros(MAX_ROWS),
        unevenness=0.0,  # how much the ground alone may change a residual between samples
        # Work space of an update.
        slopes=np.zeros(MAX_STATES + 1, np.uint32),
        gain=np.zeros(MAX_STATES),
        correction=np.zeros(MAX_STATES),
        # The estimate. From MASCON on, it is in `learnt`, at the indices of the covariance.
        learnt=np.zeros(MAX_STATES),
        size_in_use=CORE_STATES,
        coupled=CORE_STATES,  # the states from here on have yet to meet a measurement
        rows=0,
        time=0.0,
        position=onboard.start.position_inertial,
        velocity=onboard.start.velocity_inertial,
        attitude=onboard.start.q_inertial_body,
        mass=onboard.vehicle.mass_kg,
        rate_body=np.array(onboard.start.rate_body, float),  # from the rate filter
        # Of the last interval.
        step=0.0,
        mean_rate_body=ZERO,
        force_body=ZERO,  # specific
        unmodelled_force=ZERO,  # of the air or the ground
        burned_s=0.0,  # for how long the IMU has felt the engine
        modelled_anomaly=ZERO,  # from the on-board gravity map
        # How far the altimeter's spot has moved since its last sample, and where it was then.
        travel=ZERO,
        spot_offset=ZERO,
        spot_moved=0.0,  # between the last two samples
        map_spot=ZERO,  # where the on-board map was last read
        # The last steps of the prediction, in a ring, for samples that come late.
        trail=record(steps=reference(trail), count=0),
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
        mascon_height=math.inf if tuning.mascon_height_m is None else tuning.mascon_height_m,
        gate=tuning.gate_sigma,
    )


@kernel
def width(state: Record) -> int:
    """The coupled states, and enough of those after them to fill the processor's vectors."""
    return int((state.coupled + 7) // 8 * 8)


@kernel
def three(values: Array, first: int) -> Vec:
    return (values[first], values[first + 1], values[first + 2])


@kernel
def put_three(values: Array, first: int, vector: Vec) -> None:
    values[first], values[first + 1], values[first + 2] = vector
