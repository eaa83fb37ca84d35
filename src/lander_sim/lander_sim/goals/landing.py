"""Touch down gently, upright, on safe ground and where the user said."""

import math
from collections import deque

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.assembly.flight_software import site_frame
from lander_core.assembly.goal_limits import LandingLimits
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.frames import SiteFrame
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import ZERO, Array, put, vec
from lander_core.signals import Site
from lander_core.truth import Truth, Verdict, World
from lander_sim.goals.judging import at_most, breaches, with_reserve

_FOOTPRINT_SPACING_M = 0.25
_SCANS_KEPT = 64


class Landing:
    Params = LandingLimits
    lands = True

    def __init__(self, limits: LandingLimits, world: World) -> None:
        self._limits = limits
        self._world = world
        self._planet = world.scenario.planet
        self._terrain = world.terrain
        self._site: Site | None = None
        # A triggered sensor samples in the next cycle; keep the true pose from which it looked.
        self._triggered = False
        self._scan_poses: deque[Truth] = deque(maxlen=_SCANS_KEPT)
        self._sighting_pose: Truth | None = None
        state = record(triggered=True, site_fixed=ZERO, sighted_ns=-1)
        self.stage = Stage(_await_site, state, self._observe, on=SCENE)

    def _observe(self, scene: Scene) -> None:
        truth = scene.read_truth()
        if self._triggered:
            self._scan_poses.append(truth)
        self._triggered = bool(scene.bus.record.command.trigger)
        self._site = site = scene.bus.site.read()
        pose = self._sighting_pose
        if site.sighted_ns != (pose.stamp_ns if pose else -1):
            poses = [
                pose for pose in (*self._scan_poses, truth) if pose.stamp_ns == site.sighted_ns
            ]
            self._sighting_pose = poses[0] if poses else None

    def judge(self, truth: Truth) -> Verdict:
        to_inertial = self._planet.fixed_to_inertial(truth.stamp_ns / 1e9)
        contact = SiteFrame(self._planet, truth.position_inertial @ to_inertial)
        to_local = contact.axes_fixed @ to_inertial.T
        velocity = to_local @ self._planet.ground_velocity(
            truth.position_inertial, truth.velocity_inertial
        )
        axis = to_local @ rotate_vector([1.0, 0.0, 0.0], truth.q_inertial_body)
        point = contact.origin_fixed
        off_east, off_north = self._offset(self._commanded_site(truth.stamp_ns), point)
        east, north = self._offset(self._chosen_site(), point)
        slope, roughness = self._ground(contact)
        metrics = {
            "distance_m": math.hypot(off_east, off_north),
            "miss_m": math.hypot(east, north),
            "vertical_speed_m_s": -velocity[2],
            "horizontal_speed_m_s": math.hypot(velocity[0], velocity[1]),
            "tilt_deg": math.degrees(math.atan2(math.hypot(axis[0], axis[1]), axis[2])),
            "latitude_deg": math.degrees(math.atan2(point[2], math.hypot(point[0], point[1]))),
            "longitude_deg": math.degrees(math.atan2(point[1], point[0])),
            "distance_east_m": off_east,
            "distance_north_m": off_north,
            "miss_east_m": east,
            "miss_north_m": north,
            "slope_deg": slope,
            "roughness_m": roughness,
        }
        limits = self._limits
        safety = at_most(
            vertical_speed_m_s=limits.max_vertical_speed_m_s,
            horizontal_speed_m_s=limits.max_horizontal_speed_m_s,
            tilt_deg=limits.max_tilt_deg,
            slope_deg=limits.max_slope_deg,
            roughness_m=limits.max_roughness_m,
        )
        every = safety | at_most(distance_m=limits.max_distance_m)
        verdict = Verdict(breaches("At contact", metrics, every), metrics, every)
        if verdict.failure and not breaches("At contact", metrics, safety):
            verdict.outcome = "missed"
        return with_reserve(verdict, limits, truth)

    def _commanded_site(self, stamp_ns: int) -> Array:
        """The scenario's site, or the user's last retarget. Guidance has no say in it."""
        home = on_ground(self._planet, self._terrain, site_frame(self._world.scenario).origin_fixed)
        given = [r for r in self._world.retargets if round(r.at_s * 1e9) <= stamp_ns]
        if not given:
            return home
        last = sorted(given, key=lambda retarget: retarget.at_s)[-1]
        return SiteFrame(self._planet, home).point_fixed(np.array([last.east_m, last.north_m, 0.0]))

    def _chosen_site(self) -> Array:
        """Where guidance meant to land. A site picked from a scan is the real ground it saw."""
        site, pose = self._site, self._sighting_pose
        if site is None:
            return np.full(3, math.nan)
        if not pose:
            return site.position_fixed
        seen = pose.position_inertial + rotate_vector(site.sighting_body, pose.q_inertial_body)
        return np.array(seen @ self._planet.fixed_to_inertial(pose.stamp_ns / 1e9))

    def _offset(self, site_fixed: Array, point_fixed: Array) -> tuple[float, float]:
        """East and north of the site, measured along the surface."""
        east, north, up = SiteFrame(self._planet, site_fixed).axes_fixed @ point_fixed
        across = math.hypot(east, north)
        stretch = math.atan2(across, up) * math.hypot(across, up) / across if across else 1.0
        return east * stretch, north * stretch

    def _ground(self, contact: SiteFrame) -> tuple[float, float]:
        """Slope in degrees and roughness in metres of the true terrain under the footpads."""
        if self._terrain is None:
            return 0.0, 0.0
        radius = self._limits.footprint_radius_m
        line = np.linspace(-radius, radius, 2 * math.ceil(radius / _FOOTPRINT_SPACING_M) + 1)
        east, north = (grid.ravel() for grid in np.meshgrid(line, line))
        inside = np.hypot(east, north) <= radius
        points = np.column_stack([east, north, np.zeros_like(east)])[inside]
        heights = self._terrain.heights(contact.point_fixed(points))
        basis = np.column_stack([points[:, :2], np.ones(len(points))])
        plane = np.linalg.lstsq(basis, heights, rcond=None)[0]
        roughness = float(np.abs(heights - basis @ plane).max())
        return math.degrees(math.atan(math.hypot(plane[0], plane[1]))), roughness


@kernel
def _await_site(state: Record, scene: Record) -> int:
    """Only a change of site, and a scan in which one may be picked, need remembering."""
    bus = bus_of(scene)
    site = bus.guidance.site
    news = vec(site.position_fixed) != vec(state.site_fixed) or site.sighted_ns != state.sighted_ns
    put(state.site_fixed, vec(site.position_fixed))
    scanned, state.triggered = state.triggered, bus.command.trigger != 0
    state.sighted_ns = site.sighted_ns
    return ATTEND if news or scanned or state.triggered else NEXT
