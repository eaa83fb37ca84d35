"""Publishes a vehicle's frames in every cycle, while anybody listens."""

from importlib.util import find_spec
from typing import Any

from lander_core.interfaces import Onboard
from lander_ros.display.transforms import Transforms
from lander_ros.display.viewpoint import Moving
from lander_ros.node import LanderNode
from lander_ros.wire import topics


class LiveTransforms:
    """It does nothing where tf2_msgs is not installed."""

    def __init__(self, node: LanderNode[Any], onboard: Onboard, prefix: str = "") -> None:
        self._node, self._transforms = node, None
        if find_spec("tf2_msgs"):
            self._transforms = Transforms(onboard, prefix)
            node.advertise(topics.TF, topics.TF_STATIC)
            node.publish_at_start(self._transforms.fixed())

    def update(self, time_s: float, state: Moving) -> None:
        if self._transforms and self._node.wanted(topics.TF):
            self._node.publish_all(self._transforms.moving(time_s, state))
