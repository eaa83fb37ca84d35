"""The wall time of one campaign on one worker and on more, with start-up and report included.

Beside it stands what the machine itself gives: the same number of processes that each fly their
share of the seeds in a plain loop. Run it on an idle machine.
"""

import argparse
import itertools
import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from measure import LANDER, interleave, print_machine, print_table, ratio, run

PLAIN_LOOP = """
import sys
from lander_core.loading import load_scenario
from lander_tools.api import fly
scenario = load_scenario(sys.argv[1])
for seed in range(*map(int, sys.argv[2:])):
    fly(scenario, seed)
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="powered-descent")
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        folders = (Path(scratch, str(number)) for number in itertools.count())
        tables = set()

        def campaign(workers):
            out = next(folders)
            size = ("--runs", options.runs, "--workers", workers)
            cost = run(*LANDER, "campaign", options.scenario, *size, "--out", out)
            tables.add((out / "runs.parquet").read_bytes())
            return cost.wall_s

        def plain(workers, runs=options.runs):
            loop = (sys.executable, "-c", PLAIN_LOOP, options.scenario)
            began = time.perf_counter()
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(lambda first: run(*loop, first, runs, workers), range(workers)))
            return time.perf_counter() - began

        plain(1, runs=1)  # compiles, if need be
        kinds, counts = {"lander campaign": campaign, "Plain loops": plain}, (1, options.workers)
        cases = {(name, n): partial(kind, n) for name, kind in kinds.items() for n in counts}
        wall = interleave(cases, options.repeats)
    rows = [
        (
            name,
            *(f"{statistics.median(wall[name, n]):.1f}" for n in counts),
            ratio(*(wall[name, n] for n in counts)),
        )
        for name in kinds
    ]
    columns = ("1 worker, s", f"{options.workers} workers, s", "Speed-up (range)")
    print_table((f"{options.runs} runs", *columns), rows)
    kept = ratio(wall["Plain loops", 1], wall["lander campaign", 1])
    print(f"\nOn one worker, a campaign keeps {kept} of a plain loop's rate.")
    if len(tables) > 1:
        raise SystemExit("The campaigns' rows differ.")


if __name__ == "__main__":
    main()
