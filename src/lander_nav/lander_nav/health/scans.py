"""A lidar's scan: whether to believe it, and its points as guidance wants them."""

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.compiled.kernel import Record
from lander_core.compiled.plain import plain
from lander_core.datasheets import LidarSheet, Placed
from lander_core.interfaces import Onboard
from lander_core.maths.vector import Array
from lander_core.params import Params
from lander_core.samples import ScanSample
from lander_models.placement import lever_arm, placement

_NOISY = 5.0  # times the data sheet's noise
_ROUGH_SLOPE = 0.2  # by which most ground changes less from one cell to the next
_MARGIN_M = 3.0  # beyond the relief in view, by which the estimated altitude may miss it
_SECOND_DIFFERENCE = 1.65  # median size, for white noise of one sigma


class Scans:
    """Of one sensor."""

    def __init__(self, sheet: Params, onboard: Onboard) -> None:
        self._sheet, self._last = sheet, b""
        self._place = placement(sheet, onboard.vehicle) if isinstance(sheet, Placed) else None

    def about_the_centre(self, scan: ScanSample, mass_kg: float) -> ScanSample:
        """The points in body axes, from the centre of mass."""
        if self._place is None:
            return scan
        turned = scan.points_body @ quat2mat(self._place.q_body_sensor).T
        return ScanSample(
            scan.stamp_ns, (turned + plain(lever_arm)(self._place, mass_kg)).astype(np.float32)
        )

    def is_dead(self, scan: ScanSample) -> bool:
        """Frozen, or all zero."""
        last, self._last = self._last, scan.points_body.tobytes()
        varies = isinstance(self._sheet, LidarSheet) and self._sheet.noise_m > 0.0
        return (varies and last == self._last) or not np.nan_to_num(scan.points_body).any()

    def doubt(self, scan: ScanSample, estimate: Record) -> str:
        """What is odd about a scan that is in body axes, or nothing."""
        points, sheet = scan.points_body.astype(float), self._sheet
        if not isinstance(sheet, LidarSheet) or min(points.shape[:2]) < 3:
            return ""
        ranges = np.linalg.norm(points, axis=2)
        cell = _median(ranges) * np.radians(sheet.field_of_view_deg) / sheet.cells
        usual = (
            _NOISY * (sheet.noise_m + sheet.noise_fraction * _median(ranges)) + _ROUGH_SLOPE * cell
        )
        if _median(np.abs(np.diff(ranges, 2))) > _SECOND_DIFFERENCE * usual:
            return "is far noisier than its data sheet says"
        up = estimate.position_inertial / np.linalg.norm(estimate.position_inertial)
        depths = -points @ (up @ quat2mat(estimate.q_inertial_body))
        nearest, furthest = np.nanmin(depths), np.nanmax(depths)
        margin = _MARGIN_M + (furthest - nearest) + 0.05 * abs(estimate.altitude_m)
        if not nearest - margin < estimate.altitude_m < furthest + margin:
            return "sees the ground at another height than the estimate"
        return ""


def _median(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(np.median(finite)) if finite.size else 0.0
