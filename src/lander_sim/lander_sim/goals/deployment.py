"""Leave the satellites evenly spaced on one orbit, and the stage on its way down."""

import math

import numpy as np

from lander_core.assembly.goal_limits import DeploymentLimits
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.scene import SCENE, Scene
from lander_core.compiled.stage import Stage
from lander_core.maths.vector import Array
from lander_core.truth import Truth, Verdict, World
from lander_models.free_flight import FreeFlight
from lander_sim.goals.judging import at_most, breaches, with_reserve

_ORBIT_SAMPLES = 360


class Deployment:
    """Each satellite coasts in the true gravity, from its release to the end of the flight."""

    Params = DeploymentLimits
    lands = False

    def __init__(self, limits: DeploymentLimits, world: World) -> None:
        self._limits = limits
        self._world = world
        self._satellites: list[FreeFlight] = []
        self.stage = Stage(_await_release, record(released=0), self._observe, on=SCENE)

    def _observe(self, scene: Scene) -> None:
        self._satellites.append(self._coasting(scene.read_truth()))

    def judge(self, truth: Truth) -> Verdict:
        stage, count = self._coasting(truth), self._world.scenario.vehicle.payloads.count
        gone = self._satellites + [stage] * (truth.released - len(self._satellites))
        metrics = {"max_slot_error_deg": 180.0, "satellites_released": float(len(gone))}
        if gone:
            metrics |= self._spacing([satellite.at(stage.time_s) for satellite in gone], count)
        if len(gone) < max(count, 1):
            return Verdict(f"Only {len(gone)} of {count} satellites were released.", metrics)
        lowest = float(_radii(stage).min())
        metrics["disposal_perigee_m"] = lowest - self._world.scenario.planet.radius_m
        limits = at_most(
            max_slot_error_deg=self._limits.max_slot_error_deg,
            max_radius_error_m=self._limits.max_radius_error_m,
            max_plane_error_deg=self._limits.max_plane_error_deg,
            max_drift_deg_day=self._limits.max_drift_deg_day,
            disposal_perigee_m=self._limits.max_disposal_perigee_m,
        )
        verdict = Verdict(breaches("At the end", metrics, limits), metrics, limits)
        return with_reserve(verdict, self._limits, truth)

    def _spacing(self, satellites: list[FreeFlight], count: int) -> dict[str, float]:
        first = satellites[0]
        angles = np.degrees([first.angle_to(satellite.position) for satellite in satellites])
        offsets = (angles - np.arange(count)[:, None] * 360.0 / count + 180.0) % 360.0 - 180.0
        periods = np.array([satellite.period_s for satellite in satellites])
        wanted = math.tau * math.sqrt(self._limits.radius_m**3 / first.planet.gm_m3_s2)
        normals = np.array([np.cross(s.position, s.velocity) for s in satellites])
        tilts = np.arctan2(
            np.linalg.norm(np.cross(normals, normals[0]), axis=1), normals @ normals[0]
        )
        return {
            "max_slot_error_deg": float(np.abs(offsets).min(axis=1).max()),
            "max_drift_deg_day": float(np.ptp(360.0 * 86_400.0 / periods)),
            "max_period_error_s": float(np.abs(periods - wanted).max()),
            "max_radius_error_m": max(
                float(np.abs(_radii(satellite) - self._limits.radius_m).max())
                for satellite in satellites
            ),
            "max_plane_error_deg": math.degrees(tilts.max()),
        }

    def _coasting(self, truth: Truth) -> FreeFlight:
        return FreeFlight(
            self._world.scenario.planet,
            self._world.gravity,
            truth.stamp_ns / 1e9,
            truth.position_inertial,
            truth.velocity_inertial,
        )


def _radii(body: FreeFlight) -> Array:
    """Over the next revolution, or the next day of a body that has escaped."""
    span_s = body.period_s if body.period_s < math.inf else 86_400.0
    positions, _ = body.path(body.time_s + np.linspace(0.0, span_s, _ORBIT_SAMPLES))
    return np.array(np.linalg.norm(positions, axis=1))


@kernel
def _await_release(state: Record, scene: Record) -> int:
    before, state.released = state.released, scene.truth.released
    return ATTEND if state.released > before else NEXT
