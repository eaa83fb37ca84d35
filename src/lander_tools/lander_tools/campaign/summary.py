"""The fields of a campaign's `summary.json` and of `lander campaign --json`."""

from collections import Counter
from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_tools.campaign.journal import Journal
from lander_tools.campaign.manifest import FORMAT, Manifest
from lander_tools.campaign.statistics import landing_ellipse, spread, success_bound
from lander_tools.campaign.table import Runs


def summarise(manifest: Manifest, runs: Runs, journal: Journal) -> dict[str, Any]:
    succeeded = sum(runs.values("succeeded"))
    names = ("cycles", "duration_s", "propellant_kg", *runs.goal_metrics)
    metrics = {name: spread(runs.numbers(name)) for name in names}
    metrics["loop_cpu_s"] = spread(np.fromiter(journal.loop_cpu_s(), float))
    points = contacts(runs)[:, :2]
    return {
        "format": FORMAT,
        "name": manifest.name,
        "seed": manifest.seed,
        "runs": runs.count,
        "runs_missing": manifest.runs - runs.count,
        "succeeded": succeeded,
        "success_lower_bound": success_bound(succeeded, runs.count),
        "outcomes": dict(Counter(runs.values("outcome")).most_common()),
        "errors": sum(error is not None for error in runs.values("error")),
        "metrics": metrics,
        "ellipse": landing_ellipse(points)._asdict() if len(points) >= 3 else None,
        "lander_version": manifest.lander_version,
    }


def contacts(runs: Runs) -> Array:
    """East, north, success and seed of each run that reached the ground."""
    names = ("miss_east_m", "miss_north_m")
    if not set(names) <= set(runs.goal_metrics):
        return np.zeros((0, 4))
    points = np.column_stack([runs.numbers(name) for name in (*names, "succeeded", "seed")])
    grounded = np.isin(runs.values("outcome"), ("landed", "crashed"))
    return points[np.isfinite(points).all(axis=1) & grounded]
