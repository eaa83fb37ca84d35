"""The three allocators on Orel's burns: medians of 10 dispersed flights."""

import numpy as np

from lander_tools.api import fly

SEEDS = range(1, 11)
METRICS = ["valve_openings", "max_attitude_error_deg", "delta_v_error_m_s"]

if __name__ == "__main__":
    print("scenario", "allocator", "completed", "duration_s", "propellant_kg", *METRICS, sep=" | ")
    for name in ("orel-forward", "orel-reverse", "orel-polar"):
        for plugin in ("staged", "joint", "joint, burn_sets: false", "least_squares"):
            choice = [f"control.allocator={{plugin: {plugin}, start_m_s: 0.006}}"]
            results = [fly(name, seed, choice) for seed in SEEDS]
            medians = np.median(
                [
                    [r.duration_s, r.propellant_kg, *(r.metrics[m] for m in METRICS)]
                    for r in results
                ],
                0,
            )
            done = sum(result.succeeded for result in results)
            print(name, plugin, done, *(f"{value:.4g}" for value in medians), sep=" | ", flush=True)
