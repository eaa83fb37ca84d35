"""A node's use of time: each cycle's computation, and the CPU time of the whole loop."""

import sys
import time
from collections import deque
from collections.abc import Callable

import numpy as np

RECENT_CYCLES = 5000


class Meter:
    """Wrap each cycle's computation in `with meter:`. Compilation is left out of the loop's time.

    `on_compiling` hears when Numba begins and ends compiling, or loading from its cache.
    """

    def __init__(self, on_compiling: Callable[[bool], None]) -> None:
        self.cycles = 0
        self._on_compiling = on_compiling
        self._durations_s: deque[float] = deque(maxlen=RECENT_CYCLES)
        self._entered_s = self._first_cpu_s = self._last_cpu_s = 0.0
        self._compiler_depth = 0
        self._compiler_cpu_s = 0.0
        if sys.modules.get("numba"):
            _listen_to_compiler(self._count_compiler)

    def __enter__(self) -> None:
        if not self.cycles:
            self._first_cpu_s = time.process_time()
        self._entered_s = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self._durations_s.append(time.perf_counter() - self._entered_s)
        self._last_cpu_s = time.process_time()
        self.cycles += 1

    @property
    def loop_cpu_s(self) -> float:
        """Of all threads, from the first cycle to the latest."""
        return self._last_cpu_s - self._first_cpu_s

    def compute_ms(self) -> dict[str, float]:
        """Wall time, over the recent cycles."""
        ordered = np.sort(self._durations_s or [0.0]) * 1e3
        return {
            "compute_median_ms": float(ordered[len(ordered) // 2]),
            "compute_p99_ms": float(ordered[len(ordered) * 99 // 100]),
        }

    def _count_compiler(self, change: int) -> None:
        was_compiling = self._compiler_depth > 0
        self._compiler_depth += change
        if was_compiling == (self._compiler_depth > 0):
            return
        if was_compiling:
            self._first_cpu_s += time.process_time() - self._compiler_cpu_s
        else:
            self._compiler_cpu_s = time.process_time()
        self._on_compiling(not was_compiling)


def _listen_to_compiler(count: Callable[[int], None]) -> None:
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            count(+1)

        def on_end(self, _: object) -> None:
            count(-1)

    event.register("numba:compiler_lock", Listener())
