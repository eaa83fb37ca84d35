"""The fields of a campaign's `summary.json` and of `lander campaign --json`."""

import json
from collections import Counter
from typing import Any

import numpy as np

from lander_core.maths.vector import Array
from lander_tools.campaign.analysis.statistics import landing_ellipse, spread, success_bound
from lander_tools.campaign.journal import Journal
from lander_tools.campaign.manifest import FORMAT, Manifest
from lander_tools.campaign.table import Runs


def summarise(manifest: Manifest, runs: Runs, journal: Journal) -> dict[str, Any]:
    succeeded = sum(runs.values("succeeded"))
    names = ("cycles", "duration_s", "propellant_kg", *runs.goal_metrics)
    metrics = {name: spread(runs.numbers(name)) for name in names}
    metrics["loop_cpu_s"] = spread(np.fromiter(journal.loop_cpu_s(), float))
    limits = set(runs.values("limits")) - {None}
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
        "causes": causes(runs),
        "metrics": metrics,
        "limits": json.loads(max(limits, key=len)) if _agree(limits) else {},
        "ellipse": _ellipse(contacts(runs, "miss")),
        "distance_ellipse": _ellipse(contacts(runs, "distance")),
        "lander_version": manifest.lander_version,
    }


def causes(runs: Runs) -> list[dict[str, Any]]:
    """The failed runs by cause, the commonest first, each with its first run's seed."""
    found, first_seeds = runs.values("cause"), dict[str, int]()
    for cause, seed in zip(found, runs.values("seed"), strict=True):
        first_seeds.setdefault(cause, seed)
    return [
        {"cause": cause, "runs": count, "seed": first_seeds[cause]}
        for cause, count in Counter(filter(None, found)).most_common()
    ]


def contacts(runs: Runs, measure: str) -> Array:
    """East, north, success and seed of each run that reached the ground.

    `measure` is "distance", from the commanded site, or "miss", from the one that guidance chose.
    """
    names = (f"{measure}_east_m", f"{measure}_north_m")
    if not set(names) <= set(runs.goal_metrics):
        return np.zeros((0, 4))
    points = np.column_stack([runs.numbers(name) for name in (*names, "succeeded", "seed")])
    outcomes = np.array(runs.values("outcome"))
    grounded = np.isin(outcomes, ("landed", "missed", "crashed"))
    if "propellant_left_kg" in runs.goal_metrics:  # down, but short of the reserve
        grounded |= (outcomes == "out_of_propellant") & (runs.numbers("propellant_left_kg") > 0.0)
    return points[np.isfinite(points).all(axis=1) & grounded]


def _ellipse(points: Array) -> dict[str, float] | None:
    return landing_ellipse(points[:, :2])._asdict() if len(points) >= 3 else None


def _agree(limits: set[str]) -> bool:
    """They do not if they were dispersed. A run that ended early may lack some."""
    given = [json.loads(text) for text in limits]
    return bool(given) and all(own.items() <= max(given, key=len).items() for own in given)
