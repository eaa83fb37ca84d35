"""CPU time of whole flights on the local engine, for each cycle, against a step of Basilisk.

A flight's time includes building it from the scenario, all planning in flight and the verdict.
Needs the `benchmark` extra. basilisk_case.py describes the peer's case.
"""

import argparse
import statistics
import time
from functools import partial

import basilisk_case
from measure import interleave, print_machine, print_table, ratio

from lander_core.loading import load_scenario
from lander_tools.api import fly

LANDINGS = ("powered-descent", "hover-landing", "pinpoint-landing")


def cycle_s(scenario, seeds):
    began = time.process_time()
    results = [fly(scenario, seed) for seed in seeds]
    spent = time.process_time() - began
    for result in results:
        if not result.succeeded:
            raise SystemExit(f"{scenario.name} ended {result.outcome}: {result.reason}")
    return spent / sum(result.cycles for result in results)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=LANDINGS)
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--seeds", type=int, default=3, help="dispersed flights in each turn")
    options = parser.parse_args()
    print_machine()
    print(basilisk_case.check())
    seeds = range(1, options.seeds + 1)
    cases = {name: partial(cycle_s, load_scenario(name), seeds) for name in options.scenarios}
    interleave(cases, 1)  # loads the compiled code
    samples = interleave({"Basilisk": lambda: basilisk_case.Case().fly(), **cases}, options.repeats)
    rows = [
        (name, f"{1e6 * statistics.median(times):.1f}", ratio(times, samples["Basilisk"]))
        for name, times in samples.items()
    ]
    print_table(("Flight", "µs a cycle", "Times Basilisk's step (range)"), rows)


if __name__ == "__main__":
    main()
