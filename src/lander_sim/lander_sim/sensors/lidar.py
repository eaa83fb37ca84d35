"""A flash lidar that looks along its own −X and returns one grid of ground points on request."""

import math
from typing import ClassVar

import numpy as np
from transforms3d.quaternions import quat2mat

from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.plain import plain
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.datasheets import LidarSheet
from lander_core.maths.vector import Array
from lander_core.samples import ScanSample
from lander_core.truth import Truth, World
from lander_sim.sensors.mounting import position_of, true_placement

_TOLERANCE_M, _TOLERANCE_FRACTION = 0.002, 1e-5  # of the height at which a ray stops
_MAX_ITERATIONS = 30
_MIN_DESCENT = math.cos(math.radians(75.0))  # a shallower ray gives no return


class Lidar:
    """A square grid of rays, so the cells on the ground shrink as the vehicle comes down.

    A ray stops at a point of the true terrain; a ridge that hides that point may go unnoticed.
    """

    sample_type: ClassVar[type] = ScanSample

    Params = LidarSheet

    def __init__(self, params: LidarSheet, world: World) -> None:
        self._params, self._planet, self._terrain = params, world.scenario.planet, world.terrain
        self._random = world.random()
        self._place = true_placement(params, world, params.misalignment_deg)
        edge = math.tan(0.5 * math.radians(params.field_of_view_deg))
        y, z = np.meshgrid(*2 * [np.linspace(-edge, edge, params.cells)], indexing="ij")
        rays = np.column_stack([-np.ones(y.size), y.ravel(), z.ravel()])
        self._rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
        self.stage = Stage(_await_trigger, attend=self._attend, on=SCENE)

    def _attend(self, scene: Scene) -> None:
        scene.sample.write(self.scan(scene.read_truth()))

    def scan(self, truth: Truth) -> ScanSample:
        params = self._params
        to_fixed = self._planet.fixed_to_inertial(truth.stamp_ns * 1e-9).T
        to_inertial = quat2mat(truth.q_inertial_body) @ quat2mat(self._place.q_body_sensor)
        origin = to_fixed @ plain(position_of)(self._place, truth)
        rays_fixed = self._rays @ (to_fixed @ to_inertial).T
        ranges = self._cast(origin, rays_fixed, truth.altitude_m)
        ranges[ranges > params.max_range_m] = np.nan
        sigmas = params.noise_m + params.noise_fraction * ranges
        ranges += sigmas * self._random.standard_normal(len(ranges))
        points = (self._rays * ranges[:, None]).astype(np.float32)
        return ScanSample(truth.stamp_ns, points.reshape(params.cells, params.cells, 3))

    def _cast(self, origin: Array, rays: Array, altitude_m: float) -> Array:
        """Range along each ray, or NaN: secant steps, kept inside a bracket by bisection."""
        descents = rays @ origin / -np.linalg.norm(origin)
        ranges = np.full(len(rays), np.nan)
        pending = np.flatnonzero(descents > _MIN_DESCENT)
        slope = descents[pending]  # height lost for each metre of range
        trial = altitude_m / slope
        near, far = np.zeros_like(trial), np.full_like(trial, np.inf)
        height = self._height_above_ground(origin + rays[pending] * trial[:, None])
        for _ in range(_MAX_ITERATIONS):
            found = np.abs(height) < _TOLERANCE_M + _TOLERANCE_FRACTION * trial
            ranges[pending[found]] = trial[found]
            pending = pending[~found]
            trial, height, slope, near, far = np.array([trial, height, slope, near, far])[:, ~found]
            if not len(pending):
                break
            above = height > 0.0
            near[above], far[~above] = trial[above], trial[~above]
            after = trial + height / slope
            after = np.where((after > near) & (after < far), after, 0.5 * (near + far))
            height_after = self._height_above_ground(origin + rays[pending] * after[:, None])
            with np.errstate(invalid="ignore"):
                slope = np.fmax((height - height_after) / (after - trial), _MIN_DESCENT)
            trial, height = after, height_after
        return ranges

    def _height_above_ground(self, points_fixed: Array) -> Array:
        heights: Array = np.linalg.norm(points_fixed, axis=1) - self._planet.radius_m
        return heights - self._terrain.heights(points_fixed) if self._terrain else heights


@kernel
def _await_trigger(state: Record, scene: Record) -> int:
    return ATTEND if scene.triggered else NEXT
