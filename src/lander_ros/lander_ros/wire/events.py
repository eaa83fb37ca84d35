"""Events, retargets and limits to and from their messages."""

from collections.abc import Iterable

import numpy as np

from lander_core.scenario import Retarget
from lander_core.signals import Event, Limit, Result
from lander_ros.wire import messages as m
from lander_ros.wire.messages import Message


def events_message(
    stamp_ns: int,
    events: Iterable[Event] = (),
    retargets: Iterable[Retarget] = (),
    last: bool = False,
) -> Message:
    return m.Events(
        header=m.header(stamp_ns, ""),
        events=_event_messages(events),
        retargets=[
            m.Retargeting(at_s=r.at_s, east_m=r.east_m, north_m=r.north_m) for r in retargets
        ],
        last=last,
    )


def read_events(message: Message) -> list[Event]:
    """Of an Events or a Findings message."""
    return [Event(event.at_s, event.source, event.text) for event in message.events]


def read_retargets(message: Message) -> list[Retarget]:
    return [Retarget(at_s=r.at_s, east_m=r.east_m, north_m=r.north_m) for r in message.retargets]


def findings_message(result: Result) -> Message:
    limits = result.limits.values()
    return m.Findings(
        header=m.header(round(result.duration_s * 1e9), ""),
        events=_event_messages(result.events),
        limit_names=list(result.limits),
        limit_kinds=[limit.kind for limit in limits],
        limit_values=m.sequence([limit.value for limit in limits], np.float64),
    )


def read_findings(message: Message) -> tuple[list[Event], dict[str, Limit]]:
    limits = map(Limit, message.limit_kinds, message.limit_values.tolist())
    return read_events(message), dict(zip(message.limit_names, limits, strict=True))


def _event_messages(events: Iterable[Event]) -> list[Message]:
    return [m.Event(at_s=float(e.at_s), source=str(e.source), text=str(e.text)) for e in events]
