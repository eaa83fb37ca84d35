"""When the true error of the estimate lay outside the filter's own three sigma."""

from dataclasses import dataclass

import numpy as np

from lander_core.maths.vector import Array

# An honest filter's error is outside in 3 cycles of 1,000, so only a stay this long counts.
MIN_CYCLES = 10
QUANTITIES = ("position", "velocity", "attitude")
DIRECTIONS = ("forward", "left", "up")


@dataclass
class Excursion:
    quantity: str
    direction: str
    start_s: float
    end_s: float = 0.0
    cycles: int = 0
    sigmas: float = 0.0  # the most
    to_the_end: bool = False


class Excursions:
    """Keeps the first and the worst, from blocks of cycles."""

    def __init__(self) -> None:
        self.first: Excursion | None = None
        self.worst: Excursion | None = None
        self.judged = False  # whether the filter gives a covariance
        self._open: dict[tuple[int, int], Excursion] = {}

    def add(self, time_s: Array, errors: Array, sigmas: Array) -> None:
        """Errors and sigmas are (n, 3, 3), by quantity and direction."""
        self.judged |= bool(sigmas.any())
        ratios = np.divide(np.abs(errors), sigmas, out=np.zeros_like(errors), where=sigmas > 0.0)
        for quantity, direction in np.ndindex(3, 3):
            key, ratio = (quantity, direction), ratios[:, quantity, direction]
            if ratio[0] <= 3.0 and key in self._open:
                self._close(key)
            edges = np.flatnonzero(np.diff(ratio > 3.0, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2):
                new = Excursion(QUANTITIES[quantity], DIRECTIONS[direction], float(time_s[start]))
                stay = self._open.setdefault(key, new)
                stay.end_s, stay.cycles = float(time_s[stop - 1]), stay.cycles + int(stop - start)
                stay.sigmas = max(stay.sigmas, float(ratio[start:stop].max()))
                if stop < len(ratio):
                    self._close(key)

    def finish(self) -> None:
        for key, stay in list(self._open.items()):
            stay.to_the_end = True
            self._close(key)

    def _close(self, key: tuple[int, int]) -> None:
        stay = self._open.pop(key)
        if stay.cycles < MIN_CYCLES and not stay.to_the_end:
            return
        if self.first is None or (stay.start_s, -stay.sigmas) < (
            self.first.start_s,
            -self.first.sigmas,
        ):
            self.first = stay
        if self.worst is None or stay.sigmas > self.worst.sigmas:
            self.worst = stay
