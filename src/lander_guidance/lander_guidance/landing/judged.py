"""The hazards in a lidar scan as a survey phase judges them, for reports and viewers."""

import numpy as np

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.maths.vector import Array
from lander_core.signals import Estimate


def judged_cells(
    software: FlightSoftware, name: str, estimate: Estimate
) -> tuple[Array, Array] | None:
    """The cells of this estimate's scan in body axes, and the severity of each.

    None if the phase `name` judges no hazards, or too little of the ground was seen.
    """
    # SciPy is slow to import, and most flights have no scan.
    from lander_guidance.landing.hazards import Limits
    from lander_guidance.landing.survey import hazard_map

    settings = (phase.guidance.params for phase in software.phases if phase.name == name)
    limits = next((params for params in settings if isinstance(params, Limits)), None)
    hazards = limits and hazard_map(limits, software.onboard, estimate)
    if not (hazards and estimate.scan) or (seen := np.isfinite(hazards.severity)).sum() < 2:
        return None
    return estimate.scan.points_body[seen].astype(float), hazards.severity[seen]
