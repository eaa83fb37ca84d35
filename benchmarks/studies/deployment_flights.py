"""Dispersed deployments with and without the correction, and a flight's CPU time."""

import statistics
import tempfile
import time
from pathlib import Path

from lander_core.loading import load_scenario
from lander_design.deployment import Inputs, design
from lander_tools.api import fly
from lander_tools.engines.local import LocalFlight

OBLATE = ["environment.gravity.plugin=j2", "maps.gravity.plugin=j2"]
# Name, the planner's inputs, overrides of its scenario, and the number of seeds.
CASES = [
    ("Corrected", {}, [], 100),
    ("Correction off", {"correction": False}, [], 100),
    ("J2, planned for", {"gravity": "j2"}, [], 20),
    ("J2, not planned for", {}, OBLATE, 20),
    ("J2, not planned for, correction off", {"correction": False}, OBLATE, 20),
]
METRICS = ("max_slot_error_deg", "max_period_error_s", "max_drift_deg_day", "max_radius_error_m")


def spread(values):
    return f"{statistics.median(values):.4g} / {max(values):.4g}"


def dispersed_flights():
    print("Median / worst\n| Case | Completed | " + " | ".join(METRICS) + " | propellant_kg |")
    for name, inputs, overrides, seeds in CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.yaml")
            path.write_text(design(Inputs(**inputs)).files["flight-plan.yaml"])
            scenario = load_scenario(path, overrides)
        results = [fly(scenario, seed) for seed in range(seeds)]
        cells = [name, f"{sum(result.succeeded for result in results)} of {seeds}"]
        cells += [spread([result.metrics[key] for result in results]) for key in METRICS]
        cells += [spread([result.propellant_kg for result in results])]
        print("| " + " | ".join(cells) + " |", flush=True)


def loop_cpu_s(name, seed):
    flight = LocalFlight(load_scenario(name), seed)
    flight.run()
    return flight.loop_cpu_s


def cost():
    # The first round loads the kernels.
    ratios = [
        loop_cpu_s("volga-deployment", seed) / loop_cpu_s("powered-descent", seed)
        for seed in range(12)
    ][1:]
    print(f"Powered descents for one deployment, median / worst: {spread(ratios)}")
    began = time.process_time()
    design(Inputs(satellites=60, satellite_mass_kg=50))
    print(f"Planning 60 satellites: {time.process_time() - began:.2f} s", flush=True)


if __name__ == "__main__":
    cost()
    dispersed_flights()
