"""The true ground under a scenario, in a few figures by which a misread map is seen."""

import numpy as np

from lander_core.assembly.flight_software import build_models, site_frame, start_state
from lander_core.scenario import Scenario

_TRACK_POINTS = 201


def ground_heights(scenario: Scenario) -> dict[str, float] | None:
    """At the site, and along the great circle from under the start to it. None without terrain."""
    if scenario.environment.terrain is None:
        return None
    terrain, radius = build_models(scenario, "environment", 0)["terrain"], scenario.planet.radius_m
    site = site_frame(scenario).origin_fixed / radius
    start = start_state(scenario).position_inertial  # the two frames coincide at time 0
    across = start - (start @ site) * site
    sine = float(np.linalg.norm(across))
    angles = np.linspace(0.0, np.arctan2(sine, start @ site), _TRACK_POINTS)
    track = np.outer(np.cos(angles), site) + np.outer(np.sin(angles), across / max(sine, 1e-9))
    heights = terrain.heights(radius * track)
    return {
        "site_height_m": float(heights[0]),
        "track_lowest_m": float(heights.min()),
        "track_highest_m": float(heights.max()),
    }


def describe_ground(heights: dict[str, float] | None) -> list[str]:
    if heights is None:
        return []
    site, lowest, highest = heights.values()
    return [
        f"Ground above the reference sphere: {site:,.1f} m at the site, and {lowest:,.1f} to "
        f"{highest:,.1f} m along the track.",
        "",
    ]
