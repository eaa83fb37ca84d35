"""CPU time of a whole cycle on the local engine against a step of Basilisk, and where it goes.

Needs the `benchmark` extra. basilisk_case.py describes the peer's case.
"""

import argparse
import statistics
import time
from collections import Counter

import basilisk_case
from measure import interleave, print_machine, print_table, ratio

from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight


def cycle_s(scenario, seed):
    flight = LocalFlight(scenario, seed)
    began = time.process_time()
    result = flight.run()
    spent = time.process_time() - began
    if not result.succeeded:
        raise SystemExit(f"The flight ended {result.outcome}: {result.reason}")
    return spent / result.cycles


def shares(scenario, seed):
    """Each component's share of a flight.

    Reading a CPU clock costs as much as a small kernel, so this reads the wall clock, and drops
    the calls during which the process was evidently put aside.
    """
    flight = LocalFlight(scenario, seed)
    simulator, clock = flight.simulator, time.perf_counter
    spent = Counter()

    def timed(name, step, *inputs):
        began = clock()
        output = step(*inputs)
        if (elapsed := clock() - began) < 1e-3:
            spent[name] += elapsed
        return output

    while not simulator.ended:
        estimate = timed("Navigation", flight.navigator.step, simulator.cycle)
        guidance = timed("Guidance", flight.sequencer.step, estimate)
        command = timed("Control and allocation", flight.controller.step, estimate, guidance)
        timed("Simulator and sensors", simulator.step, guidance, command)
    return {name: seconds / spent.total() for name, seconds in spent.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--seed", type=int, default=1, help="a dispersed flight does more work")
    options = parser.parse_args()
    scenario = load_scenario("powered-descent")
    print_machine()
    print(basilisk_case.check())
    cycle_s(scenario, options.seed)  # loads the kernels
    samples = interleave(
        {
            "peer": lambda: basilisk_case.Case().fly(),
            "ours": lambda: cycle_s(scenario, options.seed),
            "shares": lambda: shares(scenario, options.seed),
        },
        options.repeats,
    )
    peer_us, ours_us = (1e6 * statistics.median(samples[name]) for name in ("peer", "ours"))
    print_table(
        ("Basilisk's step, µs", "Lander's cycle, µs", "Ratio (range)"),
        [(f"{peer_us:.1f}", f"{ours_us:.1f}", ratio(samples["ours"], samples["peer"]))],
    )
    parts = {
        name: statistics.median(turn[name] for turn in samples["shares"])
        for name in samples["shares"][0]
    }
    print_table(
        ("Component", "Share", "µs"),
        [(name, f"{share:.0%}", f"{share * ours_us:.1f}") for name, share in parts.items()],
    )


if __name__ == "__main__":
    main()
