"""Whether replayed outputs equal the recorded ones, bit for bit."""

from dataclasses import fields, is_dataclass

import numpy as np

from lander_core.signals import Command, Estimate, Guidance
from lander_ros.wire import signals, topics
from lander_ros.wire.cdr import encode
from lander_ros.wire.engines import orders_message
from lander_ros.wire.messages import Message
from lander_tools.bags.flight import Frame, RecordedFlight

OUTPUTS = (topics.ESTIMATE, topics.GUIDANCE, topics.COMMAND)


def first_difference(
    flight: RecordedFlight,
    frame: Frame,
    outputs: tuple[Estimate, Guidance | None, Command | None],
) -> str:
    """The first topic and field that differ in this cycle, or "" if none does."""
    estimate, guidance, command = outputs
    ordered = topics.ENGINE_COMMAND.name in flight.recorded
    replayed = (
        signals.estimate_message(estimate),
        guidance and signals.guidance_message(guidance),
        command and signals.command_message(command),
        command and ordered and orders_message(command.stamp_ns, command.actuation),
    )
    for topic, message in zip((*OUTPUTS, topics.ENGINE_COMMAND), replayed, strict=True):
        if topic.name not in flight.recorded:
            continue
        if message is None or topic.name not in frame.signals:
            return f"{topic.name} ({'not replayed' if message is None else 'not recorded'})"
        # Equal bytes settle it. Unequal ones may differ in padding alone, which DDS leaves unset.
        if encode(message) != frame.signals[topic.name]:
            recorded = flight.read(frame, topic, lambda decoded: decoded)
            if name := _differing_field(recorded, message, topic.name):
                return name
    return ""


def _differing_field(recorded: Message, replayed: Message, name: str) -> str:
    if is_dataclass(recorded):
        for part in fields(recorded):
            values = getattr(recorded, part.name), getattr(replayed, part.name)
            if found := _differing_field(*values, f"{name}.{part.name}"):
                return found
        return ""
    if isinstance(recorded, float | np.ndarray):
        # As bytes, a NaN equals itself and the two zeros differ.
        same = np.asarray(recorded).tobytes() == np.asarray(replayed).tobytes()
    else:
        same = recorded == replayed
    return "" if same else name
