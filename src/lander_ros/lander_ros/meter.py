"""A node's use of time: each cycle's computation, and the CPU time of the whole loop."""

import time
from collections import deque

import numpy as np

from lander_core.compiled.jit.compiler import running_cpu_s

RECENT_CYCLES = 5000


class Meter:
    """Wrap each cycle's computation in `with meter:`."""

    def __init__(self) -> None:
        self.cycles = 0
        self._durations_s: deque[float] = deque(maxlen=RECENT_CYCLES)
        self._entered_s = self._first_cpu_s = 0.0

    def __enter__(self) -> None:
        if not self.cycles:
            self._first_cpu_s = _cpu_s()
        self._entered_s = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self._durations_s.append(time.perf_counter() - self._entered_s)
        self.cycles += 1

    def loop_cpu_s(self) -> float:
        """Since the first cycle began, with the threads of DDS and without compilation."""
        return _cpu_s() - self._first_cpu_s if self.cycles else 0.0

    def compute_ms(self) -> dict[str, float]:
        """Wall time, over the recent cycles."""
        ordered = np.sort(self._durations_s or [0.0]) * 1e3
        return {
            "compute_median_ms": float(ordered[len(ordered) // 2]),
            "compute_p99_ms": float(ordered[len(ordered) * 99 // 100]),
        }


def _cpu_s() -> float:
    other_threads_s = time.process_time() - time.thread_time()
    return running_cpu_s() + other_threads_s
