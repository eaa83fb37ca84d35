"""A scenario's keys as the planner sees them: given by the user, or open for it to fill."""

from dataclasses import dataclass, field
from typing import Any

from lander_core.assembly.auto import Key


@dataclass
class Keys:
    open: frozenset[Key]
    found: dict[Key, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """One mapping of the scenario, such as a phase's guidance."""

    keys: Keys
    at: Key
    given: Any  # the loaded model, in which an open key holds its default

    def is_open(self, *key: str | int) -> bool:
        return (*self.at, *key) in self.keys.open

    def peek(self, name: str, otherwise: float) -> float:
        """The user's number or the one found already, if there is either."""
        if self.is_open(name):
            return float(self.keys.found.get((*self.at, name), otherwise))
        value = getattr(self.given, name, None)
        return float(value) if isinstance(value, int | float) else otherwise

    def settle(self, name: str, proposal: Any, digits: int = 4) -> Any:
        """The value that will be flown: the user's, or else the first that is proposed."""
        if not self.is_open(name):
            return getattr(self.given, name, proposal)
        return self.keys.found.setdefault((*self.at, name), _rounded(proposal, digits))

    def settle_triple(self, name: str, proposal: tuple[float, float, float]) -> tuple[float, ...]:
        """Likewise for a list, which may be open as a whole or item by item."""
        values = [_rounded(item, 4) for item in proposal]
        if self.is_open(name):
            return tuple(self.keys.found.setdefault((*self.at, name), values))
        return tuple(
            self.keys.found.setdefault((*self.at, name, n), values[n])
            if self.is_open(name, n)
            else given
            for n, given in enumerate(getattr(self.given, name))
        )


@dataclass(frozen=True)
class PhaseKeys(Section):
    """The keys of a phase's law."""

    name: str
    law: str
    until: Section

    def key(self, name: str) -> str:
        return f"phases.{self.name}.guidance.{name}"

    def skip(self) -> None:
        """Leave the phase out, if the scenario lets the planner say when it ends."""
        self.until.settle("time_s", 0.0)

    @property
    def skipped(self) -> bool:
        return self.until.peek("time_s", 1.0) == 0.0


def _rounded(value: Any, digits: int) -> Any:
    return float(f"{value:.{digits}g}") + 0.0 if isinstance(value, float) else value
