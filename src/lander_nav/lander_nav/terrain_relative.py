"""The aided filter, with bearings to mapped landmarks fused as of the time they were taken."""

import math

import numpy as np

from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import record
from lander_core.errors import InputError
from lander_core.frames import SiteFrame
from lander_core.interfaces import Onboard
from lander_core.landmarks import MAX_SURVEYS, CameraSheet, Catalogue
from lander_core.params import NonNegative, Positive
from lander_core.samples import BearingsSample
from lander_models.placement import placement
from lander_nav.aiding import bearings
from lander_nav.inertial import Aided
from lander_nav.state import Tuning

_QUORUM = 6  # landmarks needed to overrule the estimate


class TerrainRelative(Aided):
    """`aided`, and a landmark camera. It also estimates the camera's and each survey's offset."""

    class Params(Tuning):
        relief_sigma_m: NonNegative = 1.0
        """Of fine relief that the on-board map lacks, under each landmark."""
        match_gate_sigma: Positive = 3.5
        """A bearing this far from what the others predict is taken for a false match."""

    def __init__(self, params: Params, onboard: Onboard) -> None:
        sheets = enumerate(onboard.sensors.values())
        cameras = [(n, sheet) for n, sheet in sheets if isinstance(sheet, CameraSheet)]
        if len(cameras) != 1:
            raise InputError(
                f"sensors: expected one landmark_camera among them, not {len(cameras)}; "
                "its `boresights` can hold several heads"
            )
        super().__init__(params, onboard)
        self._sensor, sheet = cameras[0]
        self.stage.state.camera = self._sensor
        self._gate, self._terrain = params.match_gate_sigma, onboard.terrain
        site = onboard.site.position_fixed
        on_sphere = site * (onboard.planet.radius_m / float(np.linalg.norm(site)))
        self._catalogue = Catalogue(sheet, SiteFrame(onboard.planet, on_sphere))
        self._used = np.zeros(len(self._catalogue), dtype=bool)
        surveys = sheet.surveys
        self._camera = record(
            filter=self.filter.reference,
            place=placement(sheet, onboard.vehicle),
            # The camera's misalignment in its own axes, and each survey's planet-fixed shift.
            bench=self.filter.add_states([math.radians(sheet.misalignment_deg)] * 3),
            ties=self.filter.add_states([s.tie_error_m for s in surveys for _ in range(3)]),
            noise_variance=math.radians(sheet.noise_deg) ** 2,
            horizontal_variance=np.resize(
                [s.error_m**2 + sheet.position_sigma_m**2 for s in surveys], MAX_SURVEYS
            ),
            vertical_variance=np.resize(
                [s.height_error_m**2 + params.relief_sigma_m**2 for s in surveys], MAX_SURVEYS
            ),
        )

    def fuse_frame(self, bus: Bus) -> None:
        frame = bus.parcel(bus.record["samples"][self._sensor]["parcel"])
        bus.record["estimate"]["gated"][self._sensor] = not self._believe(frame)

    def _believe(self, frame: BearingsSample) -> bool:
        """Says whether most of the frame's new landmarks were believed."""
        if ((frame.landmarks < 0) | (frame.landmarks >= len(self._used))).any():
            return False
        # A landmark's own error is the same in every frame. It is white noise only the first time.
        new = ~self._used[frame.landmarks]
        landmarks = frame.landmarks[new]
        if not len(landmarks):
            return True
        state = self.filter.state
        rows = bearings.linearise(
            self._camera,
            float(state["time"]) - frame.stamp_ns / 1e9,
            frame.directions_body[new],
            self._catalogue.positions(landmarks, self._terrain),
            self._catalogue.survey_of(landmarks),
        )
        size = state["size_in_use"]
        covariance = state["covariance"][:size, :size]
        kept = bearings.consistent(covariance, *rows, self._gate)
        if 2 * kept.sum() <= len(kept):
            # The matches may agree with each other, and the position be what is wrong.
            widened = bearings.widened(covariance, *rows[:2])
            kept = bearings.consistent(widened, *rows, self._gate)
            if kept.sum() < max(_QUORUM, len(kept) / 2):
                return False
            covariance[:] = widened
        bearings.fuse_bearings(self._camera, *rows, kept)
        self._used[landmarks[kept]] = True
        return True
