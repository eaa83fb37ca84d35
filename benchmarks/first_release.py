"""This checkout against release 0.1.0, whose loop was Python: a NumPy law, and whole commands.

The argument is the Python interpreter of an environment in which 0.1.0 is installed.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from measure import LANDER, interleave, print_machine, print_table, ratio, run

EXAMPLE = Path(__file__).parents[1] / "examples/apollo_guidance"

# The example's law flies the only phase, which sinks from a hover to the ground.
SCENARIO = """
extends: powered-descent
start: {altitude_m: 2000, speed_m_s: 0, speed_frame: ground, uprange_m: 0, attitude_deg: [0, 90, 0]}
phases: [{name: descent, guidance: {plugin: apollo, duration_s: 608, handover_s: 8}}]
max_duration_s: 600
"""
FLIGHTS = """
import sys, time
from lander_core.loading import load_scenario
from lander_tools.api import fly
scenario = load_scenario(sys.argv[1])
fly(scenario, 0)  # loads the compiled code
began = time.process_time()
cycles = sum(fly(scenario, seed).cycles for seed in (1, 2, 3))
print((time.process_time() - began) / cycles)
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python")
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--first-flights", type=int, default=3, help="a minute or more each")
    options = parser.parse_args()
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        scenario, info = Path(scratch, "sink.yaml"), Path(scratch, "apollo-1.dist-info")
        scenario.write_text(SCENARIO)
        info.mkdir()  # 0.1.0 finds a plugin only by its entry point
        (info / "METADATA").write_text("Name: apollo\nVersion: 1\n")
        (info / "entry_points.txt").write_text("[lander.guidance]\napollo = apollo_guidance:Apollo")
        os.environ["PYTHONPATH"] = os.pathsep.join((scratch, str(EXAMPLE)))
        folders = (Path(scratch, str(number)) for number in itertools.count())

        def cycle_s(python):
            return float(subprocess.check_output([python, "-c", FLIGHTS, scenario]))

        def help_s(python):
            return run(python, *LANDER[1:], "--help").wall_s

        def flight_s(python, *settings):
            flags = ("--engine", "local", "--no-record", "--out", next(folders))
            return run("env", *settings, python, *LANDER[1:], "fly", "--seed", 1, *flags).wall_s

        def first_flight_s(python):
            return flight_s(python, f"NUMBA_CACHE_DIR={next(folders)}")

        costs = {
            "CPU time of a cycle under a plain NumPy law": cycle_s,
            "Wall time of `lander --help`": help_s,
            "Wall time of a later `lander fly --engine local --no-record`": flight_s,
            "Wall time of a first one, which compiles": first_flight_s,
        }
        rows = []
        for name, cost in costs.items():
            cases = {"now": partial(cost, sys.executable), "then": partial(cost, options.python)}
            if cost is first_flight_s:
                spent = interleave(cases, options.first_flights)
            else:
                interleave(cases, 1)  # compiles, if need be
                spent = interleave(cases, options.repeats)
            rows.append((name, ratio(*spent.values())))
    print_table(("Cost", "Against 0.1.0 (range)"), rows)


if __name__ == "__main__":
    main()
