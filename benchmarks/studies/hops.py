"""Dispersed hops of the three landers that have legs and tanks, on one engine or on both."""

import argparse
import os
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the nodes; it changes the last bits

import numpy as np

from lander_core.loading import dump_scenario, load_scenario
from lander_tools.engines import ros
from lander_tools.engines.local import LocalFlight

VEHICLES = ("small-lander", "four-engine-lander", "pulsed-lander")
FIGURES = ("distance_m", "vertical_speed_m_s", "stroke_m", "tipping_margin_deg")


def study(vehicle, seeds, on_ros):
    """Whether every hop landed, and alike on both engines."""
    scenario = load_scenario("hop", [f"vehicle={vehicle}"])
    results = {seed: LocalFlight(scenario, seed).run() for seed in seeds}
    landed = [result for result in results.values() if result.outcome == "landed"]
    print(f"{vehicle}: {len(landed)} of {len(seeds)} landed", flush=True)
    table = np.array([[*map(r.metrics.get, FIGURES), r.propellant_kg] for r in landed])
    for name, column in zip((*FIGURES, "propellant_kg"), table.T, strict=False):
        print(f"  {name}: {column.min():.2f} to {column.max():.2f}, median {np.median(column):.2f}")
    alike = not on_ros or alike_on_ros(scenario, {seed: results[seed] for seed in seeds[:on_ros]})
    return alike and len(landed) == len(seeds)


def alike_on_ros(scenario, results):
    """Each seed is flown by four new node processes, as `lander fly --no-record` flies it."""
    began_s, began_cpu_s, alike = time.perf_counter(), nodes_cpu_s(), 0
    with TemporaryDirectory() as folder:
        file = Path(folder, "scenario.yaml")
        file.write_text(dump_scenario(scenario), encoding="utf-8")
        for seed, local in results.items():
            result, _ = ros.fly(file, seed, None, None, lambda *_: None)
            if (result.outcome, result.digest) == (local.outcome, local.digest):
                alike += 1
            else:
                print(f"  seed {seed} differs on ros: {result.outcome}", flush=True)
    count = len(results)
    wall_s, cpu_s = (time.perf_counter() - began_s) / count, (nodes_cpu_s() - began_cpu_s) / count
    cost = f"{wall_s:.1f} s and {cpu_s:.1f} s of CPU each"
    print(f"  {alike} of {count} have the same outcome and digest on ros, in {cost}", flush=True)
    return alike == count


def nodes_cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("flights", nargs="?", type=int, default=100, help="of each vehicle")
    parser.add_argument("on_ros", nargs="?", type=int, default=0, help="of them, also on ros")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--vehicles", nargs="+", default=VEHICLES)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.flights)
    held = [study(vehicle, seeds, options.on_ros) for vehicle in options.vehicles]
    raise SystemExit(int(not all(held)))


if __name__ == "__main__":
    main()
