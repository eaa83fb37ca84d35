"""A lidar's scan, made ready for guidance."""

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.compiled.kernel import Record
from lander_core.compiled.plain import plain
from lander_core.samples import ScanSample
from lander_models.placement import lever_arm


def about_the_centre(scan: ScanSample, place: Record | None, mass_kg: float) -> ScanSample:
    """The points in body axes and from the centre of mass. Without a place, they already are."""
    if place is None:
        return scan
    points = scan.points_body @ quat2mat(place.q_body_sensor).T + plain(lever_arm)(place, mass_kg)
    return ScanSample(scan.stamp_ns, points.astype(np.float32))
