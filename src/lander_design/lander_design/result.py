"""What every design command returns."""

from dataclasses import dataclass, field
from typing import Any

from lander_core.maths.vector import Array

__all__ = ["Design"]


@dataclass
class Design:
    """The answer of a planner's `design(inputs)`."""

    results: dict[str, Any] = field(default_factory=dict)  # plain numbers, text and lists
    reason: str = ""  # why there is no solution
    warnings: list[str] = field(default_factory=list)
    # Columns of equal length, named with their units. The first is the plot's abscissa.
    history: dict[str, Array] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # further text to save, by file name

    @property
    def feasible(self) -> bool:
        return not self.reason
