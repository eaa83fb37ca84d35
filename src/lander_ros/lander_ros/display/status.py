"""Builds diagnostic messages."""

from collections.abc import Mapping

from lander_ros.wire import messages as m
from lander_ros.wire.messages import Message

OK, WARN, ERROR = 0, 1, 2


def status(name: str, level: int, text: str, values: Mapping[str, object]) -> Message:
    return m.DiagnosticStatus(
        level=level,
        name=name,
        message=text,
        hardware_id="lander",
        values=[m.KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def diagnostics(stamp_ns: int, statuses: list[Message]) -> Message:
    return m.DiagnosticArray(header=m.header(stamp_ns, ""), status=statuses)
