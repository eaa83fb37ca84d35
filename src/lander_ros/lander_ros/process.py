"""Runs one node as a process: signals, errors and the exit status."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions

from lander_core.errors import ComponentError, InputError, LanderError, UnitWarning
from lander_core.files.flushing import end_quickly, freeze
from lander_ros import graph
from lander_ros.heartbeat import PIPE_VARIABLE, Heartbeat
from lander_ros.node import LanderNode

GRACE_S = 10
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class StopRequest:
    """Set by SIGINT or SIGTERM, and acted on between cycles, where nothing is half done."""

    def __init__(self) -> None:
        self._asked = False
        for number in _SIGNALS:
            signal.signal(number, self._ask)

    def __bool__(self) -> bool:
        return self._asked

    def _ask(self, *_: object) -> None:
        if not self._asked:
            signal.alarm(GRACE_S)  # ends a process whose cycle never does
        self._asked = True


@contextmanager
def ros_context(arguments: Sequence[str], domain: int | None = None) -> Iterator[Context]:
    os.environ.update(graph.discovery_setting())
    context = Context()
    remaps = [word for old, new in graph.REMAPPINGS for word in ("-r", f"{old}:={new}")]
    try:
        rclpy.init(
            args=[*arguments, "--ros-args", *remaps],
            context=context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
    except RuntimeError as error:
        raise InputError(f"ROS refused its arguments or settings: {error}") from error
    try:
        yield context
    finally:
        context.try_shutdown()


@contextmanager
def reporting(role: graph.Role) -> Iterator[tuple[Heartbeat, StopRequest]]:
    """Turn any failure into one message, for the parent if one listens, and an exit status."""
    end_quickly()
    warnings.simplefilter("ignore", UnitWarning)  # whoever starts the nodes has said it once
    stop = StopRequest()
    pipe = os.environ.pop(PIPE_VARIABLE, None)
    heartbeat = Heartbeat(pipe)
    try:
        yield heartbeat, stop
    except Exception as cause:
        if isinstance(cause, LanderError):
            error = cause
        else:
            traceback.print_exc()
            error = ComponentError(f"It raised {type(cause).__name__}: {cause}")
        heartbeat.send(error=str(error), exit_status=error.exit_status)
        if pipe is None:
            print(f"{role.executable}: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        # Python gives up its handlers as it shuts down, and a late signal would spoil the status.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def run(node_class: type[LanderNode[Any]]) -> None:
    with reporting(node_class.role) as (heartbeat, stop), ros_context(sys.argv) as context:
        node = node_class(context, sys.argv, heartbeat)
        try:
            while not (stop or node.finished or node.meter.cycles):
                node.spin_once()
            freeze()  # with the kernels loaded, a full collection would miss a cycle
            while not (stop or node.finished):
                node.spin_once()
        finally:
            node.close()
        heartbeat.send(finished=node.finished)
    sys.exit(node.exit_status)
