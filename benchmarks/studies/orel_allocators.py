"""The three allocators on `orel-forward`: medians of ten dispersed flights."""

import numpy as np

from lander_core.loading import load_scenario
from lander_tools.api import fly

SEEDS = range(1, 11)
ALLOCATORS = {
    "`staged`": "staged",
    "`joint`": "joint",
    "`joint`, on all thrusters": "joint, burn_sets: false",
    "`least_squares`": "least_squares",
}
METRICS = ("valve_openings", "max_attitude_error_deg")

if __name__ == "__main__":
    print("| Allocator | Completed | Propellant, kg | Time, s | Valve openings | Peak error, ° |")
    print("|---" * 6 + "|")
    for name, plugin in ALLOCATORS.items():
        choice = [f"control.allocator={{plugin: {plugin}, start_m_s: 0.006}}"]
        scenario = load_scenario("orel-forward", choice)
        results = [fly(scenario, seed) for seed in SEEDS]
        rows = [[r.propellant_kg, r.duration_s, *map(r.metrics.get, METRICS)] for r in results]
        cells = "{:.1f} | {:.0f} | {:,.0f} | {:.2f}".format(*np.median(rows, axis=0))
        print(f"| {name} | {sum(r.succeeded for r in results)} | {cells} |", flush=True)
