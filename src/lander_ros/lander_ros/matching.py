"""Decides when a node may send its first message, so that nobody misses cycle 0."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSCompatibility, qos_check_compatible

from lander_core.errors import InputError
from lander_ros.graph import Role, subscribes
from lander_ros.wire.topics import Topic

_UNKNOWN_NAME = "_NODE_NAME_UNKNOWN_"


def refuse_rival(node: Node, role: Role) -> None:
    """Two flights in one namespace would steer each other's vehicles."""
    if len(node.get_publishers_info_by_topic(role.signature.name)) > 1:
        raise InputError(
            f"Another node already publishes {node.resolve_topic_name(role.signature.name)}. "
            "Give each flight its own namespace or ROS_DOMAIN_ID."
        )


def unmatched(
    node: Node,
    publishers: Mapping[Topic, Publisher],
    peers: Collection[Role],
    replaced: Collection[Role],
) -> Iterator[str]:
    """What the node still waits for.

    Counting subscribers would not do: a viewer could stand in for a peer that is still starting.
    A peer is known by what it publishes, so nodes may have any names.
    """
    playing = {
        role: owners(node.get_publishers_info_by_topic(role.signature.name))
        for role in (*peers, *replaced)
    }
    for role, players in playing.items():
        if not players:
            topic_name = node.resolve_topic_name(role.signature.name)
            yield f"a {role.name} node that publishes {topic_name}"
    for topic, publisher in publishers.items():
        readers = [
            reader
            for reader in node.get_subscriptions_info_by_topic(topic.name)
            if qos_check_compatible(publisher.qos_profile, reader.qos_profile)[0]
            != QoSCompatibility.ERROR
            and reader.topic_type == topic.type
        ]
        for role in peers:
            if subscribes(role, topic) and not playing[role] & owners(readers):
                yield f"the {role.name} node to subscribe to {publisher.topic_name}"
        if publisher.get_subscription_count() < len(readers):
            yield f"the subscribers of {publisher.topic_name} to match"


def owners(endpoints: list[Any]) -> set[tuple[str, str]]:
    """The namespace and name of each node that has one of these endpoints."""
    return {(e.node_namespace, e.node_name) for e in endpoints if e.node_name != _UNKNOWN_NAME}
