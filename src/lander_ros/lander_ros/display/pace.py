"""When a display message is due. Each component has a display, whose `update` returns those."""

from collections.abc import Callable
from typing import TypeAlias

from lander_ros.wire.messages import Message
from lander_ros.wire.topics import Topic

Due: TypeAlias = list[tuple[Topic, Message]]
Wanted: TypeAlias = Callable[[Topic], bool]  # whether anybody subscribes or records

POSE_PERIOD_S = 1.0
STATUS_PERIOD_S = 5.0
SMOOTH_PERIOD_S = 0.2
NEAR_GROUND_M = 200.0  # below this, a viewer sees the vehicle jump against the ground


def everything(_: Topic) -> bool:
    return True


class Pace:
    """It goes by the stamps, so a display may be given every cycle or only some."""

    def __init__(self) -> None:
        self._last_ns: int | None = None

    def due(self, stamp_ns: int, period_s: float) -> bool:
        if self._last_ns is not None and 0 <= stamp_ns - self._last_ns < period_s * 1e9 - 0.5:
            return False
        self._last_ns = stamp_ns
        return True


def motion_period_s(altitude_m: float) -> float:
    return SMOOTH_PERIOD_S if altitude_m < NEAR_GROUND_M else POSE_PERIOD_S
