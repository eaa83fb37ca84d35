"""The Jazzy message types and Lander's own, from rosbags, so that bags need no ROS."""

import struct
from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from lander_core.errors import LanderError
from lander_ros.wire.messages import DEFINITIONS, TYPE_NAMES, Message, Messages

_SEPARATOR = "=" * 80 + "\nMSG: "


@cache
def _own_definitions() -> dict[str, str]:
    paths = sorted(DEFINITIONS.glob("*.msg"))
    if not paths:
        raise LanderError(
            f"{DEFINITIONS} holds no message definitions. In a checkout it is a symbolic link: "
            "clone with core.symlinks=true, or fly with --no-record."
        )
    return {f"lander_msgs/msg/{path.stem}": path.read_text("utf-8") for path in paths}


@cache
def typestore() -> Typestore:
    store = get_typestore(Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for name, text in _own_definitions().items():
        types |= get_types_from_msg(text, name)
    store.register(types)
    return store


@cache
def messages() -> Messages:
    return Messages(typestore().types.__getitem__)


def encode(message: Message) -> bytes:
    return bytes(typestore().serialize_cdr(message, message.__msgtype__))


def decode(type_name: str, data: bytes) -> Message:
    try:
        return typestore().deserialize_cdr(data, type_name)
    except (SerdeError, struct.error):  # early versions of rosbags let the second through
        if type_name != TYPE_NAMES["Range"]:
            raise
        # Up to ROS 2 Humble, Range lacks its last field, a float32 variance.
        return typestore().deserialize_cdr(data + bytes(4), type_name)


def schema_text(type_name: str) -> str:
    """A definition followed by those that it uses. Lander's own keep their comments and units."""
    own = _own_definitions()
    first, *used = typestore().generate_msgdef(type_name, ros_version=2)[0].split(_SEPARATOR)
    parts = [own.get(type_name, first)]
    for part in used:
        name, _, text = part.partition("\n")
        parts.append(f"{name}\n{own.get(name.replace('/', '/msg/'), text)}")
    return _SEPARATOR.join(parts)
