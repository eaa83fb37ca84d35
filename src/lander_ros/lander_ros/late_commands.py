"""What the valves do when the simulator runs on the wall clock and a command is late."""

from dataclasses import replace

import numpy as np

from lander_core.signals import Actuation, Command


class CommandLatch:
    """Holds the newest command. Each is obeyed at most once, and only while it is fresh."""

    def __init__(self, max_age_s: float, engine_hold_s: float) -> None:
        self._max_age_ns = round(max_age_s * 1e9)
        self._engine_hold_ns = round(engine_hold_s * 1e9)
        self._obeyed: Command | None = None

    def resolve(self, newest: Command, stamp_ns: int) -> tuple[Command, str]:
        """The command for the cycle at `stamp_ns`, and the name of the count that it adds to."""
        age_ns = stamp_ns - newest.stamp_ns
        fresh = age_ns <= self._max_age_ns and newest is not self._obeyed
        self._obeyed = newest
        if fresh:
            return replace(newest, stamp_ns=stamp_ns), "commands_late" if age_ns else ""
        # Shutting the engine for one lost message would do more harm than holding it.
        last = newest.actuation
        hold = age_ns <= self._engine_hold_ns and last.cutoff_s * 1e9 >= newest.cycle_ns
        closed = Actuation(
            np.zeros_like(last.on_times_ms),
            throttle=last.throttle if hold else 0.0,
            closed_manifolds=last.closed_manifolds,
            engines=tuple(
                each
                if hold and each.cutoff_s * 1e9 >= newest.cycle_ns
                else replace(each, throttle=0.0)
                for each in last.engines
            ),
            shortfall=last.shortfall,
        )
        warning = "Commands were stale, so the thrusters were closed."
        return Command(stamp_ns, closed, warning=warning), "commands_stale"
