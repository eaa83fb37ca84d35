"""`metadata.yaml`: written as rosbag2 of ROS 2 Jazzy writes it, and read from any release."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from lander_core.errors import InputError
from lander_ros.wire.topics import Topic
from lander_ros.wire.typestore import typestore

FILE_NAME = "metadata.yaml"
ROOT = "rosbag2_bagfile_information"
FORMAT = 1  # of Lander's topics and messages; docs/guides/bags.md has the rule for changing it
MAX_BYTES = 4_000_000

_PLAIN = re.compile(r"(?ai)(?!(true|false|null|yes|no|on|off|y|n)$)[a-z/][\w/.]*")


@dataclass(frozen=True)
class Metadata:
    """What a bag promises."""

    files: tuple[str, ...]
    types: dict[str, str]  # by topic
    counts: dict[str, int]  # by topic
    message_count: int
    compressed_messages: bool
    custom: dict[str, str]


def absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def qos_profiles(topic: Topic) -> list[dict[str, Any]]:
    def forever() -> dict[str, int]:
        return {"sec": 9_223_372_036, "nsec": 854_775_807}

    profile = {
        "history": "keep_last",
        "depth": topic.depth,
        "reliability": "reliable",
        "durability": "transient_local" if topic.latched else "volatile",
        "deadline": forever(),
        "lifespan": forever(),
        "liveliness": "automatic",
        "liveliness_lease_duration": forever(),
        "avoid_ros_namespace_conventions": False,
    }
    return [profile]


def describe(
    file_name: str, counts: Mapping[Topic, int], start_ns: int, end_ns: int, custom: dict[str, str]
) -> dict[str, Any]:
    """The metadata, version 9, of a bag with one MCAP file."""
    total = sum(counts.values())
    topics = [
        {
            "topic_metadata": {
                "name": absolute(topic.name),
                "type": topic.type,
                "serialization_format": "cdr",
                "offered_qos_profiles": qos_profiles(topic),
                "type_description_hash": typestore().hash_rihs01(topic.type),
            },
            "message_count": count,
        }
        for topic, count in counts.items()
    ]
    file = {
        "path": file_name,
        "starting_time": {"nanoseconds_since_epoch": start_ns},
        "duration": {"nanoseconds": end_ns - start_ns},
        "message_count": total,
    }
    return {
        "version": 9,
        "storage_identifier": "mcap",
        "duration": {"nanoseconds": end_ns - start_ns},
        "starting_time": {"nanoseconds_since_epoch": start_ns},
        "message_count": total,
        "topics_with_message_count": topics,
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [file_name],
        "files": [file],
        "custom_data": custom,
        "ros_distro": "jazzy",
    }


def yaml_text(data: object) -> str:
    """In block style. ruamel.yaml would take as long over this as over the rest of a short bag."""
    if isinstance(data, list):
        return "\n".join("- " + indent(yaml_text(item), "  ").lstrip() for item in data)
    if isinstance(data, dict):
        return "\n".join(
            f"{key}:\n{indent(yaml_text(value), '  ')}"
            if isinstance(value, dict | list)
            else f"{key}: {yaml_text(value)}"
            for key, value in data.items()
        )
    if isinstance(data, str) and _PLAIN.fullmatch(data):
        return data
    if isinstance(data, str) and data.isprintable():
        return "'" + data.replace("'", "''") + "'"
    return json.dumps(data)


def read_metadata(path: Path) -> Metadata:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"it is larger than {MAX_BYTES:,} bytes")
        # The base loader leaves every scalar as text and builds no object.
        root = YAML(typ="base", pure=True).load(path.read_bytes())[ROOT]
        entries = root["topics_with_message_count"]
        names = [absolute(entry["topic_metadata"]["name"]) for entry in entries]
        counts = dict.fromkeys(names, 0)
        for name, entry in zip(names, entries, strict=True):
            counts[name] += int(entry["message_count"])
        types = [entry["topic_metadata"]["type"].strip() for entry in entries]
        custom = root.get("custom_data")
        return Metadata(
            # Old releases put the folder's name before each file's.
            files=tuple(Path(name).name for name in root["relative_file_paths"]),
            types=dict(zip(names, types, strict=True)),
            counts=counts,
            message_count=int(root["message_count"]),
            compressed_messages=root.get("compression_mode", "").lower() == "message",
            custom={k: v.strip() for k, v in custom.items()} if isinstance(custom, dict) else {},
        )
    except KeyError as error:
        raise InputError(f"{path} is no rosbag2 metadata: the key {error} is missing.") from error
    except (TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is no rosbag2 metadata: its structure differs.") from error
    except (OSError, YAMLError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
