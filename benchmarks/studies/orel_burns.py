"""Orel's three burns: once without errors, and the worst of 20 dispersed flights."""

import numpy as np

from lander_core.loading import load_scenario
from lander_tools.api import fly

SEEDS = range(1, 21)
IDEAL = [
    "vehicle.bending=null",
    "vehicle.measurement_delay_cycles=0",
    "vehicle.command_delay_cycles=0",
]
METRICS = ("max_attitude_error_deg", "max_rate_error_deg_s")


def row(name, label, results):
    rows = [[r.duration_s, r.propellant_kg, *map(r.metrics.get, METRICS)] for r in results]
    cells = "{:.1f} | {:.1f} | {:.3f} | {:.3f}".format(*np.max(rows, axis=0))
    failed = sum(not result.succeeded for result in results)
    print(f"| `{name}` | {label}{f', {failed} failed' if failed else ''} | {cells} |", flush=True)


if __name__ == "__main__":
    print("| Scenario | Flight | Time, s | Propellant, kg | Peak error, ° | Peak rate error, °/s |")
    print("|---" * 6 + "|")
    for name in ("orel-forward", "orel-reverse", "orel-polar"):
        row(name, "No errors", [fly(name, None, IDEAL)])
        scenario = load_scenario(name)
        row(name, f"Worst of {len(SEEDS)} seeds", [fly(scenario, seed) for seed in SEEDS])
