"""The messages of a ROS 1 bag, with those of sensors converted to ROS 2's encoding."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from lander_ros.wire.messages import TYPE_NAMES
from lander_ros.wire.sensors import SAMPLE_MESSAGES
from lander_ros.wire.typestore import typestore
from lander_tools.bags.metadata import absolute


def read_ros1(path: Path, types: dict[str, str]) -> Iterator[tuple[str, int, bytes]]:
    """Topic, log time and data. `types` gains each topic's type. Damage raises `ValueError`."""
    from rosbags.rosbag1 import Reader

    try:
        with Reader(path) as reader:
            types.update((absolute(each.topic), each.msgtype) for each in reader.connections)
            for connection, time_ns, data in reader.messages():
                yield absolute(connection.topic), time_ns, _as_cdr(connection.msgtype, data)
    except Exception as error:  # rosbags checks much of a file with bare assertions
        advice = " A bag whose recorder was killed needs `rosbag reindex`."
        raise ValueError(f"{str(error) or 'it is no whole ROS 1 bag.'}{advice}") from error


def _as_cdr(type_name: str, data: bytes) -> bytes:
    """Empty for a message that navigation cannot use; a malformed one is told when it is read."""
    if type_name in SAMPLE_MESSAGES.values():
        variance = bytes(4) if type_name == TYPE_NAMES["Range"] else b""  # new in ROS 2
        with suppress(Exception):
            return bytes(typestore().ros1_to_cdr(bytes(data) + variance, type_name))
    return b""
