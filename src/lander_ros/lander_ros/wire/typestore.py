"""The definitions of Jazzy's messages and of Lander's own. rosbags holds them, and needs no ROS."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lander_core.errors import LanderError

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

DEFINITIONS = Path(__file__).parents[1] / "data" / "msg"  # of lander_msgs

_SEPARATOR = "=" * 80 + "\nMSG: "


@cache
def _own_definitions() -> dict[str, str]:
    paths = sorted(DEFINITIONS.glob("*.msg"))
    if not paths:
        raise LanderError(
            f"{DEFINITIONS} holds no message definitions. In a checkout it is a symbolic link: "
            "clone with core.symlinks=true, or fly with --engine local --no-record."
        )
    return {f"lander_msgs/msg/{path.stem}": path.read_text("utf-8") for path in paths}


@cache
def typestore() -> "Typestore":
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    types: dict[str, Any] = {}
    for name, text in _own_definitions().items():
        types |= get_types_from_msg(text, name)
    store.register(types)
    return store


def schema_text(type_name: str) -> str:
    """A definition followed by those that it uses. Lander's own keep their comments and units."""
    own = _own_definitions()
    first, *used = typestore().generate_msgdef(type_name, ros_version=2)[0].split(_SEPARATOR)
    parts = [own.get(type_name, first)]
    for part in used:
        name, _, text = part.partition("\n")
        parts.append(f"{name}\n{own.get(name.replace('/', '/msg/'), text)}")
    return _SEPARATOR.join(parts)
