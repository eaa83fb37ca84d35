"""What the flight's summary needs to remember of guidance and control."""

from lander_core.signals import Command, Guidance

_MAX_WARNINGS = 20


class FlightLog:
    def __init__(self) -> None:
        self.phase_starts_s: list[tuple[str, float]] = []
        self._warnings: dict[str, float] = {}  # and when each first came
        self._phase: str | None = None
        self._isolated: tuple[int, ...] = ()
        self._saturated_ns = 0

    def note(self, guidance: Guidance, command: Command) -> None:
        if guidance.phase != self._phase:
            self._phase = guidance.phase
            self.phase_starts_s.append((guidance.phase, guidance.stamp_ns / 1e9))
        if guidance.saturated:
            self._saturated_ns += command.cycle_ns
        if guidance.demand.warning:
            self._warn(guidance.demand.warning, guidance.stamp_ns)
        if command.isolated_thrusters != self._isolated:
            if added := sorted(set(command.isolated_thrusters) - set(self._isolated)):
                ids = ", ".join(map(str, added))
                self._warn(
                    f"Control isolated thruster{'s' * (len(added) > 1)} {ids}.", command.stamp_ns
                )
            self._isolated = command.isolated_thrusters
        if command.warning:
            self._warn(command.warning, command.stamp_ns)

    def warnings(self) -> list[str]:
        lines = [f"At {time_s:.1f} s: {text}" for text, time_s in self._warnings.items()]
        if self._saturated_ns:
            seconds = self._saturated_ns / 1e9
            lines.append(
                f"For {seconds:.1f} s, guidance asked for thrust outside the engine's range."
            )
        return lines

    def _warn(self, text: str, stamp_ns: int) -> None:
        if len(self._warnings) < _MAX_WARNINGS:
            self._warnings.setdefault(text, stamp_ns / 1e9)
