"""What the benchmarks share: taking turns, running the command line, and printing tables."""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

Sample = TypeVar("Sample")

LANDER = (sys.executable, "-c", "from lander_tools.cli.main import main; main()")


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float  # with that of the processes that it started and waited for
    peak_mb: float  # of the largest of those processes


def interleave(cases: Mapping[str, Callable[[], Sample]], repeats: int) -> dict[str, list[Sample]]:
    """Let the cases take turns, so that a change in the machine's load meets them all."""
    samples: dict[str, list[Sample]] = {name: [] for name in cases}
    for _ in range(repeats):
        for name, case in cases.items():
            samples[name].append(case())
    return samples


def ratio(ours: Sequence[float], peer: Sequence[float]) -> str:
    """The median and range of the ratio between neighbouring turns."""
    ratios = [a / b for a, b in zip(ours, peer, strict=True)]
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def run(*command: object) -> Cost:
    """Run a command that must succeed, without its standard output."""
    began = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_a_unit / 1e6)


def print_machine() -> None:
    cores, load = os.cpu_count(), os.getloadavg()[0]
    print(f"{platform.machine()}, {cores} cores, load {load:.1f}, Python {sys.version.split()[0]}")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print()
    for cells in (columns, ["---"] * len(columns), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
