"""Giving a sensor's sample the types of its ROS message, so that both engines see one value."""

import struct

import numpy as np
from numpy import ascontiguousarray

from lander_core.maths.vector import FLOAT, Array
from lander_core.samples import (
    AttitudeSample,
    FixSample,
    ImuSample,
    RangeSample,
    Sample,
    ScanSample,
    VelocitySample,
)

_FLOAT32 = struct.Struct("f")


def conform(sample: Sample) -> None:
    """Convert in place. Raises if a field holds no numbers, or the wrong count of them."""
    if isinstance(sample, ImuSample):
        sample.rate_body = _vector(sample.rate_body, 3)
        sample.specific_force_body = _vector(sample.specific_force_body, 3)
    elif isinstance(sample, RangeSample):
        (sample.range_m,) = _FLOAT32.unpack(_FLOAT32.pack(sample.range_m))
    elif isinstance(sample, VelocitySample):
        sample.velocity_body = _vector(sample.velocity_body, 3)
        sample.variance_m2_s2 = float(sample.variance_m2_s2)
    elif isinstance(sample, AttitudeSample):
        sample.q_inertial_body = _vector(sample.q_inertial_body, 4)
    elif isinstance(sample, FixSample):
        sample.position_fixed = _vector(sample.position_fixed, 3)
        sample.velocity_fixed = _vector(sample.velocity_fixed, 3)
    elif isinstance(sample, ScanSample):
        sample.points_body = ascontiguousarray(sample.points_body, np.float32)
    else:
        sample.landmarks = ascontiguousarray(sample.landmarks, np.int64)
        directions = ascontiguousarray(sample.directions_body, FLOAT)
        sample.directions_body = directions.reshape(len(sample.landmarks), 3)


def _vector(values: Array, length: int) -> Array:
    vector = ascontiguousarray(values, FLOAT)
    if vector.ndim != 1 or len(vector) != length:
        raise ValueError(f"expected {length} numbers in a sample's field, not shape {vector.shape}")
    return vector
