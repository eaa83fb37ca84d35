"""The landmark camera: which bearings of a frame to believe, and what a bad frame says."""

import math

import numpy as np
from numpy.typing import NDArray

from lander_core.compiled.kernel import record
from lander_core.compiled.layouts import BEARINGS, RANGE
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard
from lander_core.landmarks import MAX_SURVEYS, CameraSheet, Catalogue
from lander_core.maths.vector import Array
from lander_core.samples import BearingsSample
from lander_models.placement import placement
from lander_nav.aiding.bearings import Rows, consistent, fuse_bearings, linearise
from lander_nav.health.referee import Case, Referee
from lander_nav.state import ATTITUDE, MAP_ERROR, POSITION, VELOCITY, Filter

_WITNESSES = 4  # landmarks needed to check each other while the position is poorly known
_QUORUM = 6  # landmarks needed to overrule the estimate
_FRAMES_TO_OVERRULE = 3  # an altimeter that has left the map
_FRAMES_TO_LEAVE_THE_MAP = 8  # against an altimeter that agrees with it
_NOISY, _QUIET = 2.0, 0.8  # mean squares of a frame's residuals, in sigmas


class Camera:
    def __init__(
        self,
        sheet: CameraSheet,
        sensor: int,
        filter: Filter,
        referee: Referee,
        onboard: Onboard,
        relief_sigma_m: float,
        gate_sigma: float,
    ) -> None:
        self._sensor, self._filter, self._referee = sensor, filter, referee
        self._gate, self._terrain = gate_sigma, onboard.terrain
        site = onboard.site.position_fixed
        on_sphere = site * (onboard.planet.radius_m / float(np.linalg.norm(site)))
        self._frame = SiteFrame(onboard.planet, on_sphere)
        self._catalogue = Catalogue(sheet, self._frame)
        self._watched = _around_the_site(self._catalogue, sheet, self._frame)
        self._used = np.zeros(len(self._catalogue), dtype=bool)
        surveys = sheet.surveys
        self._optics = record(
            filter=filter.reference,
            place=placement(sheet, onboard.vehicle),
            # The camera's misalignment in its own axes, and each survey's planet-fixed shift.
            bench=filter.add_states([math.radians(sheet.misalignment_deg)] * 3),
            ties=filter.add_states([s.tie_error_m for s in surveys for _ in range(3)]),
            noise_variance=math.radians(sheet.noise_deg) ** 2,
            horizontal_variance=np.resize(
                [s.error_m**2 + sheet.position_sigma_m**2 for s in surveys], MAX_SURVEYS
            ),
            vertical_variance=np.resize(
                [s.height_error_m**2 + relief_sigma_m**2 for s in surveys], MAX_SURVEYS
            ),
        )
        self._bench = int(self._optics.bench)
        self._noise_variance = math.radians(sheet.noise_deg) ** 2
        referee.cases[sensor] = Case(BEARINGS, self._bench)
        self._monitor = referee.monitors[sensor]
        self._last_reading = b""
        # At which the last frames put the ground, against the filter.
        self._depths: list[float] = []

    def believe(self, frame: BearingsSample) -> bool:
        """Fuse what is new in the frame, or say that it is refused."""
        if ((frame.landmarks < 0) | (frame.landmarks >= len(self._used))).any():
            return False
        reading, monitor = frame.directions_body.tobytes(), self._monitor
        if reading and (reading == self._last_reading or not frame.directions_body.any()):
            monitor["repeats"] += 2
            self._referee.hear(self._sensor)
            return False
        self._last_reading, monitor["repeats"] = reading, 0
        # A landmark's own error is the same in every frame. It is white noise only the first time,
        # so a landmark is used again only if the filter estimates that error.
        new = ~self._used[frame.landmarks]
        landmarks = frame.landmarks[new]
        if not len(landmarks):
            return True
        self._optics["noise_variance"] = self._noise_variance * monitor["noise_scale"]
        own = np.array([self._states_of(landmark) for landmark in landmarks.tolist()], np.intp)
        linear = linearise(
            self._optics,
            float(self._filter.state["time"]) - frame.stamp_ns / 1e9,
            frame.directions_body[new],
            self._catalogue.positions(landmarks, self._terrain),
            self._catalogue.survey_of(landmarks),
            own,
        )
        rows = Rows(*linear)
        kept, misfit = consistent(self._filter.state["covariance"], *rows, self._gate)
        if 2 * kept.sum() > len(kept) and not monitor["dropped"]:
            self._depths = []
            if len(kept) >= _QUORUM and (
                misfit > _NOISY or monitor["troubled"] or monitor["noise_scale"] > 1.0
            ):
                self._weigh(1.5 if misfit > _NOISY else 1.0 / 1.5 if misfit < _QUIET else 1.0)
                self._appeal(rows, fits=True)
        else:
            rows, kept = self._explain(rows)
        if 0 < kept.sum() < _WITNESSES:
            # A false match among so few passes unseen, so none may more than halve the doubt.
            rows = rows._replace(variances=np.maximum(rows.variances, self._spread(rows)))
        if kept.any():
            fuse_bearings(self._optics, *rows, kept)
            self._used[landmarks[kept & (own == 0)]] = True
            monitor["taken_s"] = self._filter.state["time"]
        return bool(kept.any())

    def _states_of(self, landmark: int) -> int:
        """Where those of its own error begin, which are added at first sight; 0 for none."""
        if self._watched.get(landmark, 0) is None:
            self._watched[landmark] = 0
            if self._filter.has_room(3):
                survey = self._catalogue.survey_of(np.array([landmark]))[0]
                axes = self._frame.axes_fixed
                level = self._optics.horizontal_variance[survey]
                up = self._optics.vertical_variance[survey]
                covariance = axes.T @ np.diag([level, level, up]) @ axes
                self._watched[landmark] = self._filter.add_correlated(covariance)
        return self._watched.get(landmark) or 0

    def _explain(self, rows: Rows) -> tuple[Rows, NDArray[np.bool_]]:
        """Find what else must be wrong for most of the bearings to be right."""
        refused = np.zeros(len(rows.residuals) // 2, bool)
        if len(refused) < _QUORUM:
            return rows, refused
        angle = 3.0 * float(np.percentile(np.abs(rows.residuals), 75))
        reach = 1.0 / float(
            np.median(np.linalg.norm(rows.jacobian[:, POSITION : POSITION + 3], axis=1))
        )
        if not self._monitor["dropped"]:
            # The ground is not where it was thought: by one amount, or at each landmark by its own.
            depth = min(10.0 * angle, 1.0) * reach
            kept = self._passing(rows, {MAP_ERROR: depth})
            if kept.any() and self._prevails(rows, kept, depth):
                return rows, kept
            rough = rows._replace(
                variances=rows.variances + (depth * rows.jacobian[:, MAP_ERROR]) ** 2
            )
            if (level := self._passing(rough, {})).sum() >= 0.75 * len(refused):
                if not kept.any():
                    self._referee.rough_s = float(self._filter.state["time"])
                return rough, level
        pose = {ATTITUDE + i: angle for i in range(3)} | {
            POSITION + i: angle * reach for i in range(3)
        }
        if not (kept := self._passing(rows, pose)).any():
            self._weigh(1.0 if self._monitor["dropped"] else 4.0)
            return rows, refused
        if not self._appeal(rows, fits=False):
            return rows, refused
        # The referee knows only the angle, which a shift of the position explains in part.
        self._filter.widen(POSITION, 3, angle * reach)
        return rows, kept

    def _passing(self, rows: Rows, doubts: dict[int, float]) -> NDArray[np.bool_]:
        """The landmarks that agree once these states are doubted, if they make a quorum."""
        covariance = self._filter.state.covariance.copy()
        for index, sigma in doubts.items():
            covariance[index, index] += sigma**2
        kept: NDArray[np.bool_] = consistent(covariance, *rows, self._gate)[0]
        return kept if kept.sum() >= max(_QUORUM, len(kept) / 2) else np.zeros_like(kept)

    def _prevails(self, rows: Rows, kept: NDArray[np.bool_], depth: float) -> bool:
        """Whether to take the camera's word on the height, and drop the altimeters that differ."""
        state, altimeters = self._filter.state, self._referee.taken_lately(RANGE)
        slope = rows.jacobian[:, MAP_ERROR] * kept.repeat(2) / rows.variances
        offset = float(slope @ rows.residuals / (slope @ rows.jacobian[:, MAP_ERROR]))
        believed = state.learnt[MAP_ERROR]
        # An altimeter that was wrong from the first has moved the position, and not the ground.
        on_map = abs(believed + offset) <= abs(believed) + 3.0 * state.map_sigma
        frames = _FRAMES_TO_OVERRULE if on_map else _FRAMES_TO_LEAVE_THE_MAP
        self._depths = [*self._depths[1 - frames :], offset]
        steady = len(self._depths) == frames and np.ptp(self._depths) < 0.5 * abs(offset)
        if altimeters and not steady:
            return False
        for sensor in altimeters:
            self._referee.drop(
                sensor, np.array([offset]), "disagrees with the camera on the height"
            )
        if on_map or not altimeters:
            self._filter.widen(MAP_ERROR, 1, depth)
        else:
            self._filter.widen(POSITION, 3, depth)
            self._filter.widen(VELOCITY, 3, depth / state.time)
        return True

    def _spread(self, rows: Rows) -> Array:
        """What the estimate's own errors add to the variance of each residual."""
        return np.asarray((rows.jacobian @ self._filter.covariance * rows.jacobian).sum(axis=1))

    def _weigh(self, change: float) -> None:
        self._monitor["noise_scale"] = min(max(self._monitor["noise_scale"] * change, 1.0), 1e6)
        self._referee.note_noise(self._sensor)

    def _appeal(self, rows: Rows, fits: bool) -> bool:
        """Put the frame to the referee, as the turn of the camera that would best explain it."""
        state, monitor = self._filter.state, self._monitor
        turn = _robust_fit(rows.jacobian[:, self._bench : self._bench + 3], rows.residuals)
        noise = float(np.median(rows.variances))
        monitor.previous[:3] = monitor.residual[:3] * monitor.troubled
        monitor.residual[:3], monitor.variance[:3] = turn, noise + np.median(self._spread(rows))
        monitor.fits, state.rows, state.variance[:3] = fits, 3, noise
        self._referee.hear(self._sensor)
        return bool(monitor.fits)


def _around_the_site(
    catalogue: Catalogue, sheet: CameraSheet, frame: SiteFrame
) -> dict[int, int | None]:
    """The nearest landmarks of the finest survey, which stay in view to the last frame.

    Seeing them again and again gives the velocity with which the blind end of a descent begins.
    """
    steps = np.array([-1.0, 0.0, 1.0]) * sheet.surveys[-1].spacing_m - 1e-3
    points = np.array([frame.point_fixed(np.array([e, n, 0.0])) for e in steps for n in steps])
    return dict.fromkeys(catalogue.near(len(sheet.surveys) - 1, points).tolist())


def _robust_fit(slopes: Array, residuals: Array) -> Array:
    """Least absolute residuals, which a few false matches do not move."""
    weights = np.ones(len(residuals))
    for _ in range(8):
        fit = np.linalg.lstsq(slopes * weights[:, None], residuals * weights, rcond=None)[0]
        misfit = np.abs(residuals - slopes @ fit)
        weights = 1.0 / np.sqrt(misfit + 0.1 * np.median(misfit) + 1e-12)
    return np.asarray(fit)
