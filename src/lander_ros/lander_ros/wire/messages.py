"""Message classes from either rclpy or rosbags, and the small standard parts of a message.

rosbags needs every field to be given. rclpy's C layer aborts on a number of the wrong Python
type and reads an array's memory as it lies. So builders name every field and convert every value.
"""

from array import array
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lander_core.maths.vector import Array

Message: TypeAlias = Any

DEFINITIONS = Path(__file__).parents[1] / "data" / "msg"  # of lander_msgs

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
    "std_msgs": "ColorRGBA Header String",
    "tf2_msgs": "TFMessage",
    "visualization_msgs": "Marker MarkerArray MeshFile",
}
TYPE_NAMES = {
    name: f"{package}/msg/{name}" for package, names in _PACKAGES.items() for name in names.split()
}
_SCALAR_LAST = np.array([1, 2, 3, 0])
_SCALAR_FIRST = np.array([3, 0, 1, 2])


class Messages:
    """`messages.Imu` is the class `lookup("sensor_msgs/msg/Imu")`, found on first use."""

    def __init__(self, lookup: Callable[[str], Any]) -> None:
        self._lookup = lookup
        self._for_rclpy = hasattr(self.Time, "get_fields_and_field_types")

    def __getattr__(self, name: str) -> Any:
        if name not in TYPE_NAMES:
            raise AttributeError(name)
        setattr(self, name, self._lookup(TYPE_NAMES[name]))
        return getattr(self, name)

    def sequence(self, values: ArrayLike, dtype: DTypeLike) -> Any:
        """The value of a numeric field of variable length."""
        flat = np.asarray(values, dtype).ravel()
        if not self._for_rclpy:
            return flat
        return array("q" if flat.dtype == np.int64 else flat.dtype.char, flat.tobytes())

    def octet(self, value: int) -> bytes | int:
        """The value of a `byte` field."""
        return bytes([value]) if self._for_rclpy else value

    def time(self, stamp_ns: int) -> Message:
        seconds, nanoseconds = divmod(int(stamp_ns), 1_000_000_000)
        return self.Time(sec=seconds, nanosec=nanoseconds)

    def header(self, stamp_ns: int, frame: str) -> Message:
        return self.Header(stamp=self.time(stamp_ns), frame_id=frame)

    def vector(self, value: Array) -> Message:
        x, y, z = fixed(value).tolist()
        return self.Vector3(x=x, y=y, z=z)

    def point(self, value: Array) -> Message:
        x, y, z = fixed(value).tolist()
        return self.Point(x=x, y=y, z=z)

    def quaternion(self, value: Array) -> Message:
        w, x, y, z = fixed(value).tolist()
        return self.Quaternion(x=x, y=y, z=z, w=w)

    def pose(self, position: Array, attitude: Array) -> Message:
        return self.Pose(position=self.point(position), orientation=self.quaternion(attitude))

    def twist(self, velocity: Array, rate: Array, covariance: Array) -> Message:
        twist = self.Twist(linear=self.vector(velocity), angular=self.vector(rate))
        return self.TwistWithCovariance(twist=twist, covariance=fixed(covariance))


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
