"""Dispersed hops of the three landers that have legs and tanks.

bin/run python benchmarks/studies/hops.py [FLIGHTS [OF_THEM_ALSO_ON_ROS]]
"""

import json
import subprocess
import sys

import numpy as np

from lander_core.loading import load_scenario
from lander_tools.engines.local import LocalFlight

FIGURES = ("distance_m", "vertical_speed_m_s", "stroke_m", "tipping_margin_deg")


def digest_on_ros(vehicle, seed):
    command = f"lander fly hop --set vehicle={vehicle} --seed {seed} --no-record --json"
    done = subprocess.run(command.split(), capture_output=True, text=True, check=False)
    return json.loads(done.stdout).get("digest")


def study(vehicle, flights, on_ros):
    scenario = load_scenario("hop", [f"vehicle={vehicle}"])
    results = [LocalFlight(scenario, seed).run() for seed in range(flights)]
    alike = sum(digest_on_ros(vehicle, seed) == results[seed].digest for seed in range(on_ros))
    landed = [result for result in results if result.outcome == "landed"]
    print(f"{vehicle}: {len(landed)} of {flights} landed; {alike} of {on_ros} alike on ros")
    table = np.array([[*map(r.metrics.get, FIGURES), r.propellant_kg] for r in landed])
    for name, column in zip((*FIGURES, "propellant_kg"), table.T, strict=True):
        print(f"  {name}: {column.min():.2f} to {column.max():.2f}, median {np.median(column):.2f}")


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:]]
    for name in ("small-lander", "four-engine-lander", "pulsed-lander"):
        study(name, *counts, *(100, 0)[len(counts) :])
