"""The landmark camera's data sheet, and the catalogue as it is published to flight software."""

import math
from functools import lru_cache
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from lander_core.compiled.address import reference
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.datasheets import MAX_BEAMS, Placed
from lander_core.frames import SiteFrame
from lander_core.interfaces import Terrain
from lander_core.maths.streams import stream
from lander_core.maths.vector import Array, Vec, apply, apply_transposed, mat, put, vec
from lander_core.params import Direction, NonNegative, Params, Positive
from lander_core.samples import BearingsSample

__all__ = ["CameraSheet", "Catalogue", "Survey"]

MAX_SURVEYS = 3
MAX_LANDMARKS = 64  # in one frame
_MAX_CELLS_A_SIDE = 1000
_JITTER = 0.4  # of the spacing, either way
_GRID = layout(first=np.int64, side=np.int64, spacing=float)  # `first` is a landmark's number


class Survey(Params):
    """The landmarks of one orbital map. Errors are one sigma per axis and last all flight."""

    reach_m: Positive
    """The map extends this far east, west, north and south of the site."""
    spacing_m: Positive
    """Mean distance between landmarks."""
    below_m: Positive
    """The camera resolves these landmarks below this height."""
    error_m: NonNegative
    """Horizontal error of each landmark on its own."""
    height_error_m: NonNegative
    """Vertical error of each landmark, on top of that of the on-board terrain map."""
    tie_error_m: NonNegative
    """Shift of the whole map against the site, the same for all its landmarks."""

    @property
    def cells_a_side(self) -> int:
        return math.ceil(2.0 * self.reach_m / self.spacing_m)

    @model_validator(mode="after")
    def _fits_in_memory(self) -> "Survey":
        if self.reach_m > self.spacing_m * _MAX_CELLS_A_SIDE / 2:
            raise ValueError(f"expected reach_m to be at most {_MAX_CELLS_A_SIDE // 2} spacings")
        return self


_LUNAR_SURVEYS = (
    # Images of 10, 2 and 0.5 m a pixel. A landmark is good to one pixel, and to two in height.
    Survey(reach_m=6e5, spacing_m=3000, below_m=3e4, error_m=10, height_error_m=20, tie_error_m=20),
    Survey(reach_m=15e3, spacing_m=200, below_m=4000, error_m=2, height_error_m=4, tie_error_m=3),
    Survey(reach_m=600, spacing_m=15, below_m=600, error_m=0.5, height_error_m=1, tie_error_m=0.15),
)


class CameraSheet(Placed):
    """Errors are one sigma per axis."""

    sample_type: ClassVar[type] = BearingsSample

    boresights: Annotated[tuple[Direction, ...], Field(min_length=1, max_length=MAX_BEAMS)] = (
        (-1.0, 0.0, 0.0),
        (0.0, 0.0, -1.0),
    )
    """Of the camera heads, in its own axes. The one nearest to straight down takes the frame."""
    field_of_view_deg: Annotated[float, Field(gt=0, le=150)] = 60.0
    """Full angle of the cone."""
    max_incidence_deg: Annotated[float, Field(gt=0, lt=90)] = 60.0
    """Ground seen further than this from straight down is not matched."""
    min_altitude_m: NonNegative = 50.0
    """Dust and the map's resolution blind the camera below this."""
    period_s: Positive = 1.0
    """Least time between frames."""
    latency_s: Annotated[float, Field(ge=0, le=5)] = 0.4
    """From the exposure to the delivery of its bearings."""
    max_landmarks: Annotated[int, Field(ge=1, le=MAX_LANDMARKS)] = 12
    """In one frame."""
    noise_deg: Positive = 0.06
    """Of each bearing: one pixel in a thousand."""
    misalignment_deg: NonNegative = 0.03
    """Of the bench that carries the heads, constant over a flight."""
    false_match_share: Annotated[float, Field(ge=0, le=1)] = 0.05
    """Share of the bearings that point at the wrong thing."""
    search_window_deg: Annotated[float, Field(gt=0, le=45)] = 3.0
    """A false match lies anywhere within this angle of the landmark."""
    surveys: Annotated[tuple[Survey, ...], Field(min_length=1, max_length=MAX_SURVEYS)] = (
        _LUNAR_SURVEYS
    )
    """Coarsest first. A frame is matched against the finest that has enough landmarks in view."""


class Catalogue:
    """Numbered landmarks, one in each cell of each survey's grid on the site's tangent plane."""

    def __init__(self, sheet: CameraSheet, site_frame: SiteFrame) -> None:
        """`site_frame` lies on the reference sphere."""
        self._radius = float(np.linalg.norm(site_frame.origin_fixed))
        self._east_north = _places(sheet.surveys)
        counts = [survey.cells_a_side**2 for survey in sheet.surveys]
        self._ends = np.cumsum(counts)
        grids = np.zeros(MAX_SURVEYS, _GRID)
        for index, survey in enumerate(sheet.surveys):
            grids[index] = sum(counts[:index]), survey.cells_a_side, survey.spacing_m
        self.handle: Record = record(
            east_north=reference(self._east_north),
            grids=grids,
            axes=site_frame.axes_fixed,
            radius=self._radius,
        )

    def __len__(self) -> int:
        return len(self._east_north)

    def survey_of(self, landmarks: NDArray[np.int64]) -> NDArray[np.intp]:
        """Indices into the sheet's `surveys`."""
        return self._ends.searchsorted(landmarks, side="right")

    def near(self, survey_index: int, points_fixed: Array) -> NDArray[np.int64]:
        """The landmark of the cell in which each point lies, for the points on that survey."""
        found = _each_near(self.handle, int(survey_index), np.array(points_fixed, float))
        return np.asarray(found[found >= 0])

    def positions(self, landmarks: NDArray[np.int64], terrain: Terrain | None) -> Array:
        """Planet-fixed, on the given ground."""
        # Indexing checks the numbers, which a kernel would not.
        points = _each_on_sphere(self.handle, self._east_north[landmarks])
        if terrain:
            points *= 1.0 + terrain.heights(points)[:, None] / self._radius
        return points


@lru_cache(maxsize=2)
def _places(surveys: tuple[Survey, ...]) -> Array:
    """East and north of the site, for each landmark. They are the same in every flight."""
    grids = []
    for index, survey in enumerate(surveys):
        side = survey.cells_a_side
        cells = np.indices((side, side)).reshape(2, -1).T + 0.5 - side / 2.0
        jitter = stream(index, "landmarks").uniform(-_JITTER, _JITTER, cells.shape)
        grids.append((cells + jitter) * survey.spacing_m)
    return np.ascontiguousarray(np.concatenate(grids))


@kernel
def landmark_near(catalogue: Record, survey: int, point_fixed: Vec) -> int:
    """That of the cell in which the point lies; -1 off the survey."""
    grid, (east, north, up) = catalogue.grids[survey], apply(mat(catalogue.axes), point_fixed)
    column, row = east / grid.spacing + grid.side / 2.0, north / grid.spacing + grid.side / 2.0
    if up > 0.0 and 0.0 <= column < grid.side and 0.0 <= row < grid.side:
        return int(grid.first + int(column) * grid.side + int(row))
    return -1


@kernel
def on_sphere(catalogue: Record, east_north: Array) -> Vec:
    """The planet-fixed point on the reference sphere, for a row of `east_north`."""
    east, north = east_north[0], east_north[1]
    up = math.sqrt(max(catalogue.radius**2 - (east * east + north * north), 0.0))
    return apply_transposed(mat(catalogue.axes), (east, north, up))


@kernel
def _each_near(catalogue: Record, survey: int, points_fixed: Array) -> NDArray[np.int64]:
    found = np.empty(len(points_fixed), np.int64)
    for n in range(len(found)):
        found[n] = landmark_near(catalogue, survey, vec(points_fixed[n]))
    return found


@kernel
def _each_on_sphere(catalogue: Record, east_north: Array) -> Array:
    points = np.empty((len(east_north), 3))
    for n in range(len(points)):
        put(points[n], on_sphere(catalogue, east_north[n]))
    return points
