"""The guided burn against the open-loop program, with errors of thrust and density."""

import itertools

import numpy as np

from lander_tools.api import fly

DENSITY = "environment.atmosphere.surface_density_kg_m3"
MODES = ([], ["phases.burn.guidance.guided=false"])
SEEDS = 200


def miss(overrides, seed=None):
    metrics = fly("atmospheric-burn", seed, overrides).metrics
    return np.array([metrics["speed_error_m_s"], metrics["path_angle_error_deg"]])


def row(name, guided, program):
    cells = [f"{speed:.2f} m/s, {angle:.4f}°" for speed, angle in (guided, program)]
    print(f"| {name} | {' | '.join(cells)} | {min(program / guided):.0f} |")


def main():
    print("| Thrust, density | Guided | Open loop | Times closer, at least |")
    for thrust, density in [(0, 0), (0, 0.2), *itertools.product((-0.05, 0.05), (-0.2, 0.2))]:
        errors = [f"errors.thrust_scale={thrust}", f"{DENSITY}={1.35 * (1 + density)}"]
        row(f"{thrust:+.0%}, {density:+.0%}", *(miss(errors + mode) for mode in MODES))
    misses = [[miss(mode, seed) for seed in range(SEEDS)] for mode in MODES]
    row(f"{SEEDS} seeds, median", *np.median(misses, axis=1))
    row(f"{SEEDS} seeds, worst", *np.max(misses, axis=1))


if __name__ == "__main__":
    main()
