"""The clock of one firing at full throttle, with the engine's lag and the bus's delay."""

import math

from lander_core.interfaces import Onboard
from lander_core.signals import CYCLE_S, Demand
from lander_guidance.engine import main_engine

_TAIL_LAGS = 6.0  # a quarter of a percent of the thrust is left after this many


class Firing:
    """Amounts of impulse are in seconds at full thrust.

    A lagging engine delivers in the end exactly the time for which it was commanded on.
    """

    def __init__(self, onboard: Onboard) -> None:
        self.engine = main_engine(onboard)
        self.delay_s = onboard.vehicle.command_delay_cycles * CYCLE_S
        # From the end of the cycle with the cutoff to the end of the phase, in whole cycles.
        cycles = max(math.ceil(_TAIL_LAGS * self.engine.lag_s / CYCLE_S - 1e-9), 1)
        self.tail_s = cycles * CYCLE_S + self.delay_s
        self.lit_s = math.inf
        self.end_s = math.inf

    def delivered_s(self, time_s: float) -> float:
        """By this time, before any cutoff."""
        burning, lag = time_s - self.lit_s - self.delay_s, self.engine.lag_s
        if burning <= 0.0:
            return 0.0
        return burning + (lag * math.expm1(-burning / lag) if lag else 0.0)

    def owed_s(self, time_s: float, stamp_s: float) -> float:
        """Commanded before the cycle at `stamp_s`, but not delivered by `time_s`."""
        return max(stamp_s - self.lit_s, 0.0) - self.delivered_s(time_s)

    def command(self, demand: Demand, left_s: float, stamp_s: float) -> None:
        """Fill in this cycle's demand, for an engine that should be on for `left_s` more."""
        demand.thrust_n = self.engine.thrust_n if left_s > 0.0 else 0.0
        demand.time_to_go_s = max(left_s, 0.0)
        if left_s <= CYCLE_S:
            demand.cutoff_s = demand.time_to_go_s
            self.end_s = stamp_s + CYCLE_S + self.tail_s

    def over(self, stamp_s: float) -> bool:
        """Whether this is the last cycle before `end_s`."""
        return stamp_s > self.end_s - 1.5 * CYCLE_S
