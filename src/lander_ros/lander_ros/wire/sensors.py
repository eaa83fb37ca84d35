"""Sensor samples to and from standard messages, bit for bit."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from lander_core.datasheets import AltimeterSheet, ImuSheet, Placed, SatelliteNavigationSheet
from lander_core.maths.vector import Array
from lander_core.params import Params
from lander_core.samples import (
    AttitudeSample,
    BearingsSample,
    ContactSample,
    FixSample,
    ImuSample,
    RangeSample,
    Sample,
    ScanSample,
    VelocitySample,
)
from lander_core.signals import CYCLE_S
from lander_ros.wire import messages as m
from lander_ros.wire.messages import (
    BODY_FRAME,
    FIXED_FRAME,
    INERTIAL_FRAME,
    NO_TURN,
    TYPE_NAMES,
    Message,
    read_stamp,
)

SAMPLE_MESSAGES: dict[Any, str] = {
    ImuSample: TYPE_NAMES["Imu"],
    RangeSample: TYPE_NAMES["Range"],
    VelocitySample: TYPE_NAMES["TwistWithCovarianceStamped"],
    AttitudeSample: TYPE_NAMES["QuaternionStamped"],
    FixSample: TYPE_NAMES["Odometry"],
    ScanSample: TYPE_NAMES["PointCloud2"],
    BearingsSample: TYPE_NAMES["Bearings"],
    ContactSample: TYPE_NAMES["Contact"],
}

# By the standard messages' convention a covariance of zeros is unknown, and one that begins
# with -1 marks a quantity that is not measured.
_NOT_MEASURED = np.array([-1.0, 0, 0, 0, 0, 0, 0, 0, 0])
_EACH_AXIS = np.eye(3).ravel()
_UNMEASURED_VARIANCE = 1e9  # in a pose or a twist, which have no such mark
_ZERO = np.zeros(3)
_FAR_M = 1e12  # no variance is given beyond it, where a float32 could overflow
_INFRARED = 1
_FLOAT32 = 7
_BEAM = re.compile(r"beam_(\d+)$")


def sensor_frame(sensor: str) -> str:
    return f"{sensor}_link"


def _frame(sensor: str, sheet: Params) -> str:
    placed = isinstance(sheet, Placed) and (sheet.position_m or any(sheet.mounting_deg))
    return sensor_frame(sensor) if placed else BODY_FRAME


def beam_frame(sensor: str, beam: int) -> str:
    """The frame whose X axis lies along one of an altimeter's beams."""
    return f"{sensor}_beam_{beam}"


def sample_message(sample: Sample, name: str, sheet: Params, cycle_s: float = CYCLE_S) -> Message:
    """The message of the sensor `name`. Its variances come from the data sheet, if any."""
    if isinstance(sample, ImuSample):
        rate, force = sheet.variances(cycle_s) if isinstance(sheet, ImuSheet) else (0.0, 0.0)
        return m.Imu(
            header=m.header(sample.stamp_ns, _frame(name, sheet)),
            orientation=m.Quaternion(x=0.0, y=0.0, z=0.0, w=1.0),
            orientation_covariance=_NOT_MEASURED,
            angular_velocity=m.vector(sample.rate_body),
            angular_velocity_covariance=rate * _EACH_AXIS,
            linear_acceleration=m.vector(sample.specific_force_body),
            linear_acceleration_covariance=force * _EACH_AXIS,
        )
    if isinstance(sample, RangeSample):
        return m.Range(
            header=m.header(sample.stamp_ns, beam_frame(name, sample.beam)),
            radiation_type=_INFRARED,
            field_of_view=0.0,
            min_range=0.0,
            max_range=float(getattr(sheet, "max_range_m", math.inf)),
            range=float(sample.range_m),
            variance=range_variance(sheet, sample.range_m),
        )
    if isinstance(sample, VelocitySample):
        return m.TwistWithCovarianceStamped(
            header=m.header(sample.stamp_ns, _frame(name, sheet)),
            twist=m.twist(sample.velocity_body, _ZERO, _linear_only(sample.variance_m2_s2)),
        )
    if isinstance(sample, AttitudeSample):
        return m.QuaternionStamped(
            header=m.header(sample.stamp_ns, INERTIAL_FRAME),
            quaternion=m.quaternion(sample.q_inertial_body),
        )
    if isinstance(sample, FixSample):
        # A fix has no attitude, so its child frame keeps the planet's axes.
        pose = m.pose(sample.position_fixed, NO_TURN)
        of_pose = of_twist = np.zeros(36)
        if isinstance(sheet, SatelliteNavigationSheet):
            of_pose = _linear_only(sheet.position_noise_m**2)
            of_twist = _linear_only(sheet.velocity_noise_m_s**2)
        return m.Odometry(
            header=m.header(sample.stamp_ns, FIXED_FRAME),
            child_frame_id=name,
            pose=m.PoseWithCovariance(pose=pose, covariance=of_pose),
            twist=m.twist(sample.velocity_fixed, _ZERO, of_twist),
        )
    if isinstance(sample, ScanSample):
        return _scan_message(sample, _frame(name, sheet))
    if isinstance(sample, ContactSample):
        return m.Contact(header=m.header(sample.stamp_ns, _frame(name, sheet)), pads=sample.pads)
    return m.Bearings(
        header=m.header(sample.stamp_ns, _frame(name, sheet)),
        landmarks=m.sequence(sample.landmarks, np.int64),
        directions_body=m.sequence(sample.directions_body, np.float64),
    )


def range_variance(sheet: Params, range_m: float) -> float:
    if isinstance(sheet, AltimeterSheet) and abs(range_m) < _FAR_M:
        return float((sheet.noise_m + sheet.noise_fraction * abs(range_m)) ** 2)
    return 0.0


def _linear_only(variance: float) -> Array:
    covariance = np.zeros(36)
    covariance[0:15:7], covariance[21::7] = variance, _UNMEASURED_VARIANCE
    return covariance


def _scan_message(scan: ScanSample, frame: str) -> Message:
    points = np.ascontiguousarray(scan.points_body, "<f4")
    rows, columns, _ = points.shape
    return m.PointCloud2(
        header=m.header(scan.stamp_ns, frame),
        height=rows,
        width=columns,
        fields=[
            m.PointField(name=axis, offset=4 * index, datatype=_FLOAT32, count=1)
            for index, axis in enumerate("xyz")
        ],
        is_bigendian=False,
        point_step=12,
        row_step=12 * columns,
        data=m.sequence(points.view(np.uint8), np.uint8),
        is_dense=bool(np.isfinite(points).all()),
    )


def read_sample(type_name: str, message: Message) -> Sample:
    """The sample in a message of one of the types in `SAMPLE_MESSAGES`."""
    return _READERS[type_name](read_stamp(message), message)


def _xyz(vector: Message) -> Array:
    return np.array([vector.x, vector.y, vector.z])


def _read_imu(stamp_ns: int, message: Message) -> Sample:
    return ImuSample(stamp_ns, _xyz(message.angular_velocity), _xyz(message.linear_acceleration))


def _read_range(stamp_ns: int, message: Message) -> Sample:
    beam = _BEAM.search(message.header.frame_id)
    return RangeSample(stamp_ns, message.range, int(beam[1]) if beam else 0)


def _read_velocity(stamp_ns: int, message: Message) -> Sample:
    variance = float(max(message.twist.covariance[0:15:7]))
    return VelocitySample(stamp_ns, _xyz(message.twist.twist.linear), variance)


def _read_attitude(stamp_ns: int, message: Message) -> Sample:
    q = message.quaternion
    return AttitudeSample(stamp_ns, np.array([q.w, q.x, q.y, q.z]))


def _read_fix(stamp_ns: int, message: Message) -> Sample:
    return FixSample(stamp_ns, _xyz(message.pose.pose.position), _xyz(message.twist.twist.linear))


def _read_scan(stamp_ns: int, message: Message) -> Sample:
    """A driver's cloud may hold further fields and padding; x, y and z are float32."""
    offsets = {field.name: field.offset for field in message.fields if field.datatype == _FLOAT32}
    axes: list[Any] = [
        np.ndarray(
            (message.height, message.width),
            ">f4" if message.is_bigendian else "<f4",
            message.data,
            offsets[axis],
            (message.row_step, message.point_step),
        )
        for axis in "xyz"
    ]
    return ScanSample(stamp_ns, np.stack(axes, axis=-1).astype(np.float32))


def _read_bearings(stamp_ns: int, message: Message) -> Sample:
    return BearingsSample(
        stamp_ns,
        np.array(message.landmarks, np.int64),
        np.array(message.directions_body, np.float64).reshape(-1, 3),
    )


def _read_contact(stamp_ns: int, message: Message) -> Sample:
    return ContactSample(stamp_ns, int(message.pads))


_READERS: dict[str, Callable[[int, Message], Sample]] = {
    SAMPLE_MESSAGES[ImuSample]: _read_imu,
    SAMPLE_MESSAGES[RangeSample]: _read_range,
    SAMPLE_MESSAGES[VelocitySample]: _read_velocity,
    SAMPLE_MESSAGES[AttitudeSample]: _read_attitude,
    SAMPLE_MESSAGES[FixSample]: _read_fix,
    SAMPLE_MESSAGES[ScanSample]: _read_scan,
    SAMPLE_MESSAGES[BearingsSample]: _read_bearings,
    SAMPLE_MESSAGES[ContactSample]: _read_contact,
}
