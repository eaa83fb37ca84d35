"""The events that the filter's verdicts give."""

from lander_core.compiled.bus import Bus
from lander_core.signals import Event


class News:
    """Says a thing once, until there is something else to say on its subject."""

    bus: Bus  # given in the first cycle

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._latest: dict[object, str] = {}

    def name(self, sensor: int) -> str:
        return self.bus.sensors[sensor]

    def tell(self, subject: object, text: str) -> None:
        if self._latest.get(subject) != text:
            self._latest[subject] = text
            self.events.append(Event(int(self.bus.record.cycle.stamp_ns) / 1e9, "navigation", text))

    def latest(self, subject: object) -> str:
        return self._latest.get(subject, "")
