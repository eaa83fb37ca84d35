"""Starts RViz on one flight."""

from ament_index_python import PackageNotFoundError, get_package_share_path
from launch_ros.actions import Node

from lander_core.errors import InputError
from lander_ros import graph


def rviz(namespace: str) -> Node:
    try:
        get_package_share_path("rviz2")
    except PackageNotFoundError:
        raise InputError("rviz: the package rviz2 is not installed.") from None
    layout = get_package_share_path("lander_bringup") / "viewers" / "lander.rviz"
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace or None,
        arguments=["--display-config", str(layout)],
        parameters=[{"use_sim_time": True}],
        remappings=[*graph.REMAPPINGS, ("/tf", "tf"), ("/tf_static", "tf_static")],
        additional_env=graph.discovery_setting(),
    )
