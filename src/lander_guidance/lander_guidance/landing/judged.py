"""The hazards in a lidar scan as a survey phase judges them, for reports and viewers."""

from collections.abc import Iterable

import numpy as np

from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.scenario import Phase
from lander_core.signals import Estimate


def judged_cells(
    phases: Iterable[Phase], name: str, onboard: Onboard, estimate: Estimate
) -> tuple[Array, Array] | None:
    """The cells of this estimate's scan in body axes, and the severity of each.

    None if the phase `name` judges no hazards, or too little of the ground was seen.
    """
    # SciPy is slow to import, and most flights have no scan.
    from lander_guidance.landing.hazards import Limits
    from lander_guidance.landing.survey import hazard_map

    settings = (phase.guidance.params for phase in phases if phase.name == name)
    limits = next((params for params in settings if isinstance(params, Limits)), None)
    hazards = limits and hazard_map(limits, onboard, estimate)
    if not (hazards and estimate.scan) or (seen := np.isfinite(hazards.severity)).sum() < 2:
        return None
    return estimate.scan.points_body[seen].astype(float), hazards.severity[seen]
