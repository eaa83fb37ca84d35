"""What the flight's summary needs to remember of guidance and control.

It is read off their outputs, so that it also holds for a user's own nodes and for a bag.
"""

import numpy as np

from lander_core.assembly.timeline import RUN_GAP_S
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import FLAGS, MAX_THRUSTERS
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.signals import Command, Event, Guidance

_MAX_WARNINGS = 20
_SATURATED = "guidance asked for thrust outside the engine's range."


class FlightLog:
    def __init__(self) -> None:
        self.phase_starts_s: list[tuple[str, float]] = []
        self._events: list[Event] = []
        self._phase: str | None = None
        self._isolated: tuple[int, ...] = ()
        self._guidance_warning = self._control_warning = ""
        self._saturations: list[tuple[int, int, int]] = []  # start, end and time saturated, in ns
        state = record(
            phase=-1,
            guidance_warning=0,
            control_warning=0,
            isolated=np.zeros(MAX_THRUSTERS, FLAGS),
            saturated=False,
            unlogged_ns=0,  # of the saturation that goes on
        )
        self.stage = Stage(_await_news, state, self._attend, on=SCENE)

    def _attend(self, scene: Scene) -> None:
        self._catch_up()
        self.note(scene.bus.read_guidance(), scene.bus.read_command())

    def _catch_up(self) -> None:
        if unlogged_ns := int(self.stage.state.unlogged_ns):
            self._saturate(self._saturations[-1][1], unlogged_ns)
            self.stage.state.unlogged_ns = 0

    def note(self, guidance: Guidance, command: Command) -> None:
        if guidance.phase != self._phase:
            self._phase = guidance.phase
            self.phase_starts_s.append((guidance.phase, guidance.stamp_ns / 1e9))
        if guidance.saturated:
            self._saturate(guidance.stamp_ns, command.cycle_ns)
        if guidance.demand.warning != self._guidance_warning:
            self._guidance_warning = guidance.demand.warning
            self._tell(guidance.stamp_ns, "guidance", guidance.demand.warning)
        if command.isolated_thrusters != self._isolated:
            if added := sorted(set(command.isolated_thrusters) - set(self._isolated)):
                ids = ", ".join(map(str, added))
                text = f"Control isolated thruster{'s' * (len(added) > 1)} {ids}."
                self._tell(command.stamp_ns, "control", text)
            self._isolated = command.isolated_thrusters
        if command.warning != self._control_warning:
            self._control_warning = command.warning
            self._tell(command.stamp_ns, "control", command.warning)

    def warnings(self) -> list[str]:
        self._catch_up()
        first_s: dict[str, float] = {}
        for event in self._events:
            first_s.setdefault(event.text, event.at_s)
        lines = [f"At {at_s:.1f} s: {text}" for text, at_s in first_s.items()][:_MAX_WARNINGS]
        if saturated_ns := sum(span_ns for _, _, span_ns in self._saturations):
            lines.append(f"For {saturated_ns / 1e9:.1f} s, {_SATURATED}")
        return lines

    def events(self) -> list[Event]:
        self._catch_up()
        return self._events + [
            Event(start_ns / 1e9, "guidance", f"For {span_ns / 1e9:.1f} s, {_SATURATED}")
            for start_ns, _, span_ns in self._saturations
        ]

    def _saturate(self, stamp_ns: int, duration_ns: int) -> None:
        start_ns, span_ns = stamp_ns, 0
        if self._saturations and stamp_ns - self._saturations[-1][1] <= RUN_GAP_S * 1e9:
            start_ns, _, span_ns = self._saturations.pop()
        self._saturations.append((start_ns, stamp_ns + duration_ns, span_ns + duration_ns))

    def _tell(self, stamp_ns: int, source: str, text: str) -> None:
        if text:
            self._events.append(Event(stamp_ns / 1e9, source, text))


@kernel
def _await_news(state: Record, scene: Record) -> int:
    bus = bus_of(scene)
    now = (bus.guidance.phase, bus.demand.warning, bus.command.warning)
    news = now != (state.phase, state.guidance_warning, state.control_warning)
    news |= bus.guidance.saturated != state.saturated
    state.phase, state.guidance_warning, state.control_warning = now
    state.saturated = bus.guidance.saturated
    for n in range(bus.thruster_count):
        news |= bus.command.isolated[n] != state.isolated[n]
        state.isolated[n] = bus.command.isolated[n]
    if state.saturated and not news:
        state.unlogged_ns += bus.command.cycle_ns
    return ATTEND if news else NEXT
