"""Our encoding of every message type, against those of rosbags and rclpy."""

import dataclasses
from importlib import import_module

import numpy as np
import pytest

from lander_ros.wire.cdr import CODES, decode, encode, fields
from lander_ros.wire.messages import TYPE_NAMES
from lander_ros.wire.typestore import typestore

every_type = pytest.mark.parametrize("type_name", TYPE_NAMES.values())


def random_value(random, kind, length=0):
    """Texts and lists have any small length, so that numbers meet every alignment."""
    count = random.integers(4) if length is None else length
    if kind in CODES:
        numbers = random.uniform(0, 100, count or int(length == 0))
        numbers = (numbers > 50 if kind == "bool" else numbers).astype(CODES[kind])
        return numbers.item() if length == 0 else numbers
    if length != 0:
        return [random_value(random, kind) for _ in range(count)]
    if kind == "string":
        return "aébcdefgh"[: random.integers(9)]
    return typestore().types[kind](*(random_value(random, *field[1:]) for field in fields(kind)))


def examples(type_name):
    random = np.random.default_rng(1)
    return [random_value(random, type_name) for _ in range(20)]


def plain(value):
    if dataclasses.is_dataclass(value):
        return {name: plain(getattr(value, name)) for name, *_ in fields(value.__msgtype__)}
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, bytes):  # rclpy's `byte`
        return value[0]
    return value.tolist() if hasattr(value, "tolist") else value


@every_type
def test_rosbags_writes_the_same_bytes_and_we_read_them_in_either_order(type_name):
    for message in examples(type_name):
        little, big = (
            bytes(typestore().serialize_cdr(message, type_name, little_endian=order))
            for order in (True, False)
        )
        assert encode(message) == encode(decode(type_name, big)) == little
        assert plain(decode(type_name, little)) == plain(decode(type_name, big)) == plain(message)


@every_type
def test_rclpy_and_we_read_each_others_bytes(type_name):
    serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")
    package, _, name = type_name.split("/")
    if package == "tf2_msgs":  # not every installation has it; it is a list of these
        package, name = "geometry_msgs", "TransformStamped"
    pytest.importorskip("lander_msgs.msg", reason="lander_msgs is not built")
    theirs = getattr(import_module(f"{package}.msg"), name)
    for message in examples(TYPE_NAMES[name]):
        received = serialization.deserialize_message(encode(message), theirs)
        # Unlike a publisher, serialize_message leaves spare bytes after an empty sequence.
        sent = serialization.serialize_message(received)[: len(encode(message))]
        assert plain(received) == plain(decode(TYPE_NAMES[name], sent)) == plain(message)


@pytest.mark.parametrize("name", ["Estimate", "Result", "MarkerArray", "String"])
def test_a_message_of_the_wrong_size_or_encoding_is_refused(name):
    data = max(map(encode, examples(TYPE_NAMES[name])), key=len)
    decode(TYPE_NAMES[name], data + bytes(3))  # as DDS may pad it
    for wrong in (*(data[:n] for n in range(len(data))), data + bytes(4), b"\x00\x03" + data[2:]):
        with pytest.raises(ValueError, match=r"."):
            decode(TYPE_NAMES[name], wrong)
