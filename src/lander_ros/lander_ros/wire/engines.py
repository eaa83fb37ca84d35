"""The engines' part of an actuation to and from `lander_msgs`, bit for bit."""

import numpy as np

from lander_core.compiled.layouts import MAX_ENGINES
from lander_core.signals import Actuation, EngineCommand
from lander_ros.wire import messages as m
from lander_ros.wire.messages import BODY_FRAME, Message


def orders_message(stamp_ns: int, actuation: Actuation) -> Message:
    engines = actuation.engines
    return m.EngineOrders(
        header=m.header(stamp_ns, BODY_FRAME),
        throttle=m.sequence([engine.throttle for engine in engines], np.float64),
        cutoff_s=m.sequence([engine.cutoff_s for engine in engines], np.float64),
        gimbal_y_rad=m.sequence([engine.gimbal_rad[0] for engine in engines], np.float64),
        gimbal_z_rad=m.sequence([engine.gimbal_rad[1] for engine in engines], np.float64),
        lost=m.sequence([engine.lost for engine in engines], np.uint8),
        shortfall=float(actuation.shortfall),
    )


def add_orders(actuation: Actuation, message: Message) -> None:
    """Raises `ValueError` if its arrays differ in length."""
    names = ("throttle", "cutoff_s", "gimbal_y_rad", "gimbal_z_rad", "lost")
    columns = [getattr(message, name).tolist() for name in names]
    if len({len(column) for column in columns}) > 1 or len(columns[0]) > MAX_ENGINES:
        raise ValueError(f"expected one entry for each engine in each of {', '.join(names)}")
    actuation.shortfall = message.shortfall
    actuation.engines = tuple(
        EngineCommand(throttle, cutoff, (towards_y, towards_z), bool(lost))
        for throttle, cutoff, towards_y, towards_z, lost in zip(*columns, strict=True)
    )
