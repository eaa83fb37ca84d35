"""The classes of the messages, as in `messages.Imu`, and the small standard parts of a message.

They are the plain classes of rosbags, in the nodes too, which publish and subscribe bytes. Every
field must be given, and an array must be of the field's own type: use `fixed` or `sequence`.
"""

import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lander_core.maths.vector import Array
from lander_ros.wire.typestore import typestore

Message: TypeAlias = Any

INERTIAL_FRAME = "planet_inertial"
FIXED_FRAME = "planet_fixed"
SITE_FRAME = "site"
BODY_FRAME = "base_link"
NO_TURN = np.array([1.0, 0.0, 0.0, 0.0])

_PACKAGES = {
    "builtin_interfaces": "Duration Time",
    "diagnostic_msgs": "DiagnosticArray DiagnosticStatus KeyValue",
    "geometry_msgs": "Point Pose PoseStamped PoseWithCovariance Quaternion QuaternionStamped "
    "Transform TransformStamped Twist TwistWithCovariance TwistWithCovarianceStamped Vector3",
    "lander_msgs": "Actuation Bearings Command Contact Cycle EngineOrders Estimate Event Events "
    "Findings Guidance Result Retargeting Truth",
    "nav_msgs": "Odometry Path",
    "rosgraph_msgs": "Clock",
    "sensor_msgs": "CompressedImage Imu PointCloud2 PointField Range",
    "std_msgs": "ColorRGBA Header String UInt64",
    "tf2_msgs": "TFMessage",
    "visualization_msgs": "Marker MarkerArray MeshFile",
}
TYPE_NAMES = {
    name: f"{package}/msg/{name}" for package, names in _PACKAGES.items() for name in names.split()
}
_m: Any = sys.modules[__name__]  # for the classes, which a bare name would not find
_SCALAR_LAST = np.array([1, 2, 3, 0])
_SCALAR_FIRST = np.array([3, 0, 1, 2])


def __getattr__(name: str) -> Any:
    """Loading the definitions takes a while, so it waits for the first use of a class."""
    if name not in TYPE_NAMES:
        raise AttributeError(name)
    globals()[name] = typestore().types[TYPE_NAMES[name]]
    return globals()[name]


def time(stamp_ns: int) -> Message:
    return _m.Time(*divmod(int(stamp_ns), 1_000_000_000))


def header(stamp_ns: int, frame: str) -> Message:
    return _m.Header(time(stamp_ns), frame)


def vector(value: Array) -> Message:
    return _m.Vector3(*value.tolist())


def point(value: Array) -> Message:
    return _m.Point(*value.tolist())


def quaternion(value: Array) -> Message:
    w, x, y, z = value.tolist()
    return _m.Quaternion(x, y, z, w)


def pose(position: Array, attitude: Array) -> Message:
    return _m.Pose(position=point(position), orientation=quaternion(attitude))


def twist(velocity: Array, rate: Array, covariance: Array) -> Message:
    motion = _m.Twist(linear=vector(velocity), angular=vector(rate))
    return _m.TwistWithCovariance(twist=motion, covariance=fixed(covariance))


def sequence(values: ArrayLike, dtype: DTypeLike) -> Any:
    """The value of a numeric field of variable length."""
    return np.asarray(values, dtype).ravel()


def fixed(values: ArrayLike) -> Array:
    """The value of a float64 field of fixed length."""
    return np.asarray(values, np.float64).ravel()


def scalar_last(quaternion: Array) -> Array:
    return fixed(quaternion).take(_SCALAR_LAST)


def scalar_first(quaternion_xyzw: Array) -> Array:
    return quaternion_xyzw.take(_SCALAR_FIRST)


def read_stamp(message: Message) -> int:
    """The stamp in a message's header, in nanoseconds."""
    stamp = message.header.stamp
    return int(stamp.sec * 1_000_000_000 + stamp.nanosec)
