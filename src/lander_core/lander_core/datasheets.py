"""Sensor parameters that both the simulator and navigation read. Errors are one sigma per axis.

Navigation finds a sensor's data sheet by its type, so a plugin for a new model of one of these
sensors subclasses the sheet.
"""

import math
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from transforms3d.euler import euler2mat, euler2quat

from lander_core.maths.vector import Array
from lander_core.params import Direction, NonNegative, Params, Positive, Triple
from lander_core.samples import (
    AttitudeSample,
    ContactSample,
    FixSample,
    ImuSample,
    RangeSample,
    ScanSample,
    VelocitySample,
)
from lander_core.vehicle import STANDARD_GRAVITY, Vehicle

__all__ = [
    "AltimeterSheet",
    "DopplerSheet",
    "ImuSheet",
    "SatelliteNavigationSheet",
    "StarTrackerSheet",
]

MAX_BEAMS = 16
_MICRO_G = 1e-6 * STANDARD_GRAVITY
_Share = Annotated[float, Field(ge=0, le=0.1)]


class Placed(Params):
    """A sensor has a place and a mounting. Its samples and its beams are in its own axes."""

    position_m: Triple | None = None
    """In body axes. If absent, it is where the centre of mass is with empty tanks."""
    position_sigma_m: NonNegative = 0.005
    """Error of that place, constant over a flight."""
    mounting_deg: Triple = (0.0, 0.0, 0.0)
    """Turns of the sensor about body X, then Y, then Z, as `rpy` in a URDF."""

    @property
    def sensor_to_body(self) -> Array:
        """The matrix that takes a vector from the sensor's axes to the body's."""
        return np.asarray(euler2mat(*np.radians(self.mounting_deg)))

    @property
    def q_body_sensor(self) -> Array:
        """The same turn, as a quaternion."""
        return np.asarray(euler2quat(*np.radians(self.mounting_deg)))

    def place_on(self, vehicle: Vehicle) -> Array:
        if self.position_m is not None:
            return np.array(self.position_m)
        return vehicle.properties_at(vehicle.mass_kg - vehicle.propellant_kg)[1]


class ImuSheet(Placed):
    """The defaults are navigation grade. The gyros define the axes, so have no misalignment."""

    sample_type: ClassVar[type] = ImuSample

    gyro_bias_deg_h: NonNegative = 0.01
    """Constant over a flight."""
    angle_random_walk_deg_sqrt_h: NonNegative = 0.002
    """Gyro noise."""
    gyro_scale_ppm: NonNegative = 10.0
    """Constant over a flight."""
    accelerometer_bias_ug: NonNegative = 30.0
    """Constant over a flight."""
    accelerometer_noise_ug_sqrt_hz: NonNegative = 10.0
    """Velocity random walk."""
    accelerometer_scale_ppm: NonNegative = 100.0
    """Constant over a flight."""
    accelerometer_misalignment_arcsec: NonNegative = 20.0
    """Against the gyros, constant over a flight."""

    @property
    def gyro_bias_rad_s(self) -> float:
        return math.radians(self.gyro_bias_deg_h) / 3600.0

    @property
    def gyro_noise_rad_sqrt_s(self) -> float:
        return math.radians(self.angle_random_walk_deg_sqrt_h) / 60.0

    @property
    def accelerometer_bias_m_s2(self) -> float:
        return self.accelerometer_bias_ug * _MICRO_G

    @property
    def accelerometer_misalignment_rad(self) -> float:
        return math.radians(self.accelerometer_misalignment_arcsec / 3600.0)

    @property
    def accelerometer_noise_m_s_sqrt_s(self) -> float:
        return self.accelerometer_noise_ug_sqrt_hz * _MICRO_G

    def variances(self, interval_s: float) -> tuple[float, float]:
        """Of each axis of a sample's rate and of its specific force, from noise and bias."""
        return (
            self.gyro_noise_rad_sqrt_s**2 / interval_s + self.gyro_bias_rad_s**2,
            self.accelerometer_noise_m_s_sqrt_s**2 / interval_s + self.accelerometer_bias_m_s2**2,
        )


class AltimeterSheet(Placed):
    sample_type: ClassVar[type] = RangeSample

    noise_m: NonNegative = 0.3
    """Noise at zero range."""
    noise_fraction: NonNegative = 0.002
    """Share of the range that adds to the noise."""
    bias_sigma_m: NonNegative = 0.1
    """Constant over a flight."""
    scale_sigma: _Share = 0.001
    """Share of the range, constant over a flight."""
    misalignment_deg: NonNegative = 0.01
    """Error of its mounting, constant over a flight."""
    max_range_m: Positive = 20_000.0
    """No sample beyond this slant range."""
    beams: Annotated[tuple[Direction, ...], Field(min_length=1, max_length=MAX_BEAMS)] = (
        (-1.0, 0.0, 0.0),
        (-math.sqrt(0.5), 0.0, -math.sqrt(0.5)),
        (0.0, 0.0, -1.0),
    )
    """Directions in its own axes. The one nearest to straight down reports."""
    max_incidence_deg: Annotated[float, Field(gt=0, lt=90)] = 60.0
    """No sample when that beam is further than this from straight down."""


class DopplerSheet(Placed):
    sample_type: ClassVar[type] = VelocitySample

    noise_m_s: NonNegative = 0.05
    """Noise at rest."""
    noise_fraction: NonNegative = 0.001
    """Share of the speed that adds to the noise."""
    bias_sigma_m_s: NonNegative = 0.01
    """Constant over a flight."""
    scale_sigma: _Share = 0.0005
    """Share of the velocity, constant over a flight."""
    misalignment_deg: NonNegative = 0.01
    """Error of its mounting, constant over a flight."""
    max_altitude_m: Positive = 5_000.0
    """No sample above this."""
    max_speed_m_s: Positive = 200.0
    """No sample above this."""


class StarTrackerSheet(Placed):
    sample_type: ClassVar[type] = AttitudeSample

    noise_deg: Positive = 0.01
    """Attitude noise."""
    misalignment_deg: NonNegative = 0.002
    """Error of its mounting, constant over a flight."""
    max_rate_deg_s: Positive = 2.0
    """No sample while the vehicle turns faster."""
    period_s: Positive = 1.0
    """Least time between samples."""


class SatelliteNavigationSheet(Placed):
    sample_type: ClassVar[type] = FixSample

    position_noise_m: Positive = 10.0
    """White noise of a fix."""
    velocity_noise_m_s: Positive = 0.05
    """White noise of a fix."""
    period_s: Positive = 1.0
    """Least time between samples."""


class LidarSheet(Placed):
    sample_type: ClassVar[type] = ScanSample

    cells: Annotated[int, Field(ge=8, le=512)] = 128
    """Along each side of the grid."""
    field_of_view_deg: Annotated[float, Field(ge=1, le=120)] = 30.0
    """From side to side."""
    noise_m: NonNegative = 0.02
    """Range noise at zero range, one sigma."""
    noise_fraction: NonNegative = 1e-4
    """Share of the range that adds to the noise."""
    misalignment_deg: NonNegative = 0.01
    """Error of its mounting, constant over a flight."""
    max_range_m: Positive = 5_000.0
    """No return beyond this."""


class ContactSheet(Params):
    """A switch in each pad, which has no errors."""

    sample_type: ClassVar[type] = ContactSample
