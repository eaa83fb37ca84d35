"""The guided burn against the open-loop program, with errors of thrust and density."""

import numpy as np

from lander_core.loading import load_scenario
from lander_tools.api import fly

MODES = {"Guided": [], "Open loop": ["phases.burn.guidance.guided=false"]}
SEEDS = range(50)

if __name__ == "__main__":
    print("| Flight | Median miss | Worst miss |\n|---|---|---|")
    for name, overrides in MODES.items():
        scenario = load_scenario("atmospheric-burn", overrides)
        figures = [fly(scenario, seed).metrics for seed in SEEDS]
        misses = [[each["speed_error_m_s"], each["path_angle_error_deg"]] for each in figures]
        cells = ["{:.2f} m/s, {:.3f}°".format(*of(misses, axis=0)) for of in (np.median, np.max)]
        print(f"| {name} | {' | '.join(cells)} |")
