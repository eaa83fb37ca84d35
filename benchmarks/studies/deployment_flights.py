"""Dispersed deployments with and without the correction: the worst of each figure."""

import tempfile
from pathlib import Path

from lander_core.loading import load_scenario
from lander_design.deployment import Inputs, design
from lander_tools.api import fly

SEEDS = range(5)
OBLATE = ["environment.gravity.plugin=j2", "maps.gravity.plugin=j2"]
# By name: the planner's inputs, and overrides of its scenario.
CASES = {
    "As built in": ({}, []),
    "Without the correction": ({"correction": False}, []),
    "Oblate Earth, planned for": ({"gravity": "j2"}, []),
    "Oblate Earth, not planned for": ({}, OBLATE),
}
METRICS = {
    "max_slot_error_deg": "Slot error, °",
    "max_period_error_s": "Period error, s",
    "max_drift_deg_day": "Drift, ° a day",
}

if __name__ == "__main__":
    print(f"| Case | Completed | {' | '.join(METRICS.values())} |\n{'|---' * 5}|")
    for name, (inputs, overrides) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plan.yaml")
            path.write_text(design(Inputs(**inputs)).files["flight-plan.yaml"])
            scenario = load_scenario(path, overrides)
        results = [fly(scenario, seed) for seed in SEEDS]
        cells = [name, f"{sum(result.succeeded for result in results)} of {len(SEEDS)}"]
        cells += [f"{max(result.metrics[key] for result in results):.2f}" for key in METRICS]
        print(f"| {' | '.join(cells)} |", flush=True)
