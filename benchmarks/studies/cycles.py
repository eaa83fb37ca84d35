"""The reference lander at four cycles: does it land, and are the filter's errors its own sigmas?

The optional argument is the number of seeds.
"""

import sys

import numpy as np

from lander_tools.api import fly


def flight(cycle_s, seed):
    """The result, and the errors of position and velocity in sigmas, once a second."""
    errors = []

    def compare(truth, _, estimate, *__):
        if truth.stamp_ns % 1_000_000_000 == 0:
            position = estimate.position_inertial - truth.position_inertial
            velocity = estimate.velocity_inertial - truth.velocity_inertial
            errors.append(np.hstack([position, velocity]) / np.diag(estimate.covariance)[:6] ** 0.5)

    return fly("powered-descent", seed, [f"vehicle.cycle_s={cycle_s}"], compare), errors


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    print(
        "Cycle | Landed | Position, r.m.s. in sigmas | Velocity | Events of control or navigation"
    )
    for cycle_s in (0.2, 0.1, 0.05, 0.02):
        results, errors = zip(*(flight(cycle_s, seed) for seed in seeds), strict=True)
        position, velocity = np.mean(np.vstack(errors).reshape(-1, 2, 3) ** 2, axis=(0, 2)) ** 0.5
        landed = sum(result.outcome == "landed" for result in results)
        alarms = sum(e.source in ("control", "navigation") for r in results for e in r.events)
        print(
            f"{cycle_s} s | {landed} of {len(seeds)} | {position:.2f} | {velocity:.2f} | {alarms}"
        )
