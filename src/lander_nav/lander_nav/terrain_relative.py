"""The aided filter, with bearings to mapped landmarks fused as of the time they were taken."""

from lander_core.compiled.address import Hook
from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.landmarks import CameraSheet
from lander_core.params import NonNegative, Positive
from lander_nav.aiding.camera import Camera
from lander_nav.inertial import Aided
from lander_nav.state import Tuning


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
        self._camera = Camera(
            sheet,
            self._sensor,
            self.filter,
            self.referee,
            onboard,
            params.relief_sigma_m,
            params.match_gate_sigma,
        )
        self._hook = Hook(self._fuse_frame)
        self.stage.state.camera, self.stage.state.fuse_frame = self._sensor, self._hook.address

    def _fuse_frame(self) -> None:
        bus = self.news.bus
        frame = bus.parcel(bus.record["samples"][self._sensor]["parcel"])
        bus.record["estimate"]["gated"][self._sensor] = not self._camera.believe(frame)
