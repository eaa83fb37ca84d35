"""The clock of one firing at full throttle, with the engine's lag and the bus's delay."""

import math
from typing import Any

from lander_core.compiled.plain import plain
from lander_core.interfaces import Onboard
from lander_core.stages import Record, kernel, record
from lander_guidance.engine import main_engine

_TAIL_LAGS = 6.0  # a quarter of a percent of the thrust is left after this many


@kernel
def delivered_s(firing: Record, time_s: float) -> float:
    """By this time, before any cutoff."""
    burning, lag = time_s - firing.lit_s - firing.delay_s, firing.lag_s
    if burning <= 0.0:
        return 0.0
    return float(burning + (lag * math.expm1(-burning / lag) if lag else 0.0))


@kernel
def owed_s(firing: Record, time_s: float, stamp_s: float) -> float:
    """Commanded before the cycle at `stamp_s`, but not delivered by `time_s`."""
    return float(max(stamp_s - firing.lit_s, 0.0) - delivered_s(firing, time_s))


@kernel
def command(firing: Record, demand: Any, left_s: float, stamp_s: float) -> None:
    """Fill in this cycle's demand, for an engine that should be on for `left_s` more."""
    demand.thrust_n = firing.thrust_n if left_s > 0.0 else 0.0
    demand.time_to_go_s = max(left_s, 0.0)
    if left_s <= firing.cycle_s:
        demand.cutoff_s = demand.time_to_go_s
        firing.end_s = stamp_s + firing.cycle_s + firing.tail_s


@kernel
def over(firing: Record, stamp_s: float) -> bool:
    """Whether this is the last cycle before `end_s`."""
    return bool(stamp_s > firing.end_s - 1.5 * firing.cycle_s)


class Firing:
    """Amounts of impulse are in seconds at full thrust.

    A lagging engine delivers in the end exactly the time for which it was commanded on.
    """

    delivered_s, owed_s = plain(delivered_s), plain(owed_s)
    command, over = plain(command), plain(over)

    def __init__(self, onboard: Onboard) -> None:
        engine, self.cycle_s = main_engine(onboard), onboard.vehicle.cycle_s
        self.thrust_n, self.lag_s = engine.thrust_n, engine.lag_s
        self.exhaust_speed_m_s = engine.exhaust_speed_m_s
        self.delay_s = onboard.vehicle.command_delay_cycles * self.cycle_s
        # From the end of the cycle with the cutoff to the end of the phase, in whole cycles.
        cycles = max(math.ceil(_TAIL_LAGS * self.lag_s / self.cycle_s - 1e-9), 1)
        self.tail_s = cycles * self.cycle_s + self.delay_s
        self.lit_s = math.inf
        self.end_s = math.inf

    def as_record(self) -> Record:
        """For a stage, which calls the kernels in place of the methods."""
        return record(**vars(self))
