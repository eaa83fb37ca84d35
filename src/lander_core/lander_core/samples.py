"""What sensors report. `stamp_ns` is the simulated time at which a sample was taken.

A vector whose name ends in `_body` is in the sensor's own axes, which are the body's unless its
data sheet has a `mounting_deg`, and it is measured at the sensor's own place.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lander_core.maths.vector import Array

__all__ = [
    "AttitudeSample",
    "BearingsSample",
    "ContactSample",
    "FixSample",
    "ImuSample",
    "RangeSample",
    "Sample",
    "ScanSample",
    "VelocitySample",
]


@dataclass(slots=True)
class ImuSample:
    """Means over the interval that ends at the stamp, in the body axes of its middle."""

    stamp_ns: int
    rate_body: Array  # rad/s
    specific_force_body: Array  # m/s²


@dataclass(slots=True)
class RangeSample:
    """Slant range to the ground along one of the altimeter's beams."""

    stamp_ns: int
    range_m: float  # rounded to float32, as sensor_msgs/Range holds it
    beam: int = 0


@dataclass(slots=True)
class VelocitySample:
    """Velocity over the ground."""

    stamp_ns: int
    velocity_body: Array  # m/s
    variance_m2_s2: float  # of each axis


@dataclass(slots=True)
class AttitudeSample:
    stamp_ns: int
    q_inertial_body: Array


@dataclass(slots=True)
class FixSample:
    """Position and velocity from satellite navigation, relative to the rotating planet."""

    stamp_ns: int
    position_fixed: Array  # m
    velocity_fixed: Array  # m/s


@dataclass(slots=True)
class ScanSample:
    """Ground points seen by a lidar. A cell with no return holds NaN."""

    stamp_ns: int
    points_body: NDArray[np.float32]  # (rows, columns, 3), m


@dataclass(slots=True)
class BearingsSample:
    """Directions to catalogued landmarks. It may arrive some cycles after its stamp."""

    stamp_ns: int
    landmarks: NDArray[np.int64]  # (n,) catalogue numbers
    directions_body: Array  # (n, 3) unit vectors


@dataclass(slots=True)
class ContactSample:
    """The pads that have touched the ground in the interval that ends at the stamp."""

    stamp_ns: int
    pads: int  # one bit a leg, with leg 1 the lowest; 0 in flight


Sample: TypeAlias = (
    ImuSample
    | RangeSample
    | VelocitySample
    | AttitudeSample
    | FixSample
    | ScanSample
    | BearingsSample
    | ContactSample
)
