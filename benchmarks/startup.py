"""How soon the command line answers, against importing NumPy and Typer; and what compiles when.

It fills an empty kernel cache by flying each scenario once, then flies them all again with another
seed and counts the files that Numba writes. There must be none.
"""

import argparse
import os
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import LANDER, interleave, print_machine, print_table, ratio, run

from lander_core.assembly.registry import built_in

PEER = "import numpy, typer"


def answers(repeats):
    commands = {
        PEER: (sys.executable, "-c", PEER),
        "lander --help": (*LANDER, "--help"),
        "lander list": (*LANDER, "list"),
    }
    cases = {name: partial(run, *words) for name, words in commands.items()}
    interleave(cases, 1)  # lets Python write its bytecode
    samples = interleave(cases, repeats)
    wall, cpu = (
        {name: [getattr(cost, clock) for cost in costs] for name, costs in samples.items()}
        for clock in ("wall_s", "cpu_s")
    )
    rows = [
        (
            f"`{name}`",
            f"{1e3 * statistics.median(wall[name]):.0f}",
            ratio(wall[name], wall[PEER]),
            ratio(cpu[name], cpu[PEER]),
        )
        for name in commands
    ]
    print_table(("Command", "Wall, ms", "Wall ratio (range)", "CPU ratio (range)"), rows)


def compilation(scenarios, scratch):
    cache = scratch / "kernels"
    os.environ["NUMBA_CACHE_DIR"] = str(cache)

    def fly(name, seed):
        before = {file: file.stat().st_mtime_ns for file in cache.rglob("*.nbc")}
        options = ("--engine", "local", "--no-record", "--out", scratch / f"{name}-{seed}")
        cost = run(*LANDER, "fly", name, "--seed", seed, *options)
        written = sum(before.get(file) != file.stat().st_mtime_ns for file in cache.rglob("*.nbc"))
        return f"{cost.wall_s:.1f}", f"{cost.cpu_s:.1f}", written

    first = [fly(name, 1) for name in scenarios]
    rows = [(name, *cold, *fly(name, 2)) for name, cold in zip(scenarios, first, strict=True)]
    rest = ("CPU, s", "Kernels compiled")
    columns = ("First flight, s", *rest, "Next flight, s", *rest)
    print_table(("Scenario, in this order", *columns), rows)
    if not first[0][-1] or any(row[-1] for row in rows):
        raise SystemExit("Expected the first flight to compile, and none of the next flights.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument("--scenarios", nargs="*", help="by default, all the built-in ones")
    options = parser.parse_args()
    scenarios = options.scenarios
    if scenarios is None:
        scenarios = sorted(built_in("scenarios"), key=lambda name: name != "powered-descent")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the peer too
    print_machine()
    answers(options.repeats)
    if scenarios:
        with tempfile.TemporaryDirectory() as scratch:
            compilation(scenarios, Path(scratch))


if __name__ == "__main__":
    main()
