"""Touch down gently, upright and on safe ground."""

import math
from collections import deque

import numpy as np
from transforms3d.quaternions import rotate_vector

from lander_core.assembly.goal_limits import LandingLimits
from lander_core.frames import SiteFrame
from lander_core.maths.vector import Array
from lander_core.signals import Command, Guidance, Site
from lander_core.truth import Truth, Verdict, World

_FOOTPRINT_SPACING_M = 0.25
_SCANS_KEPT = 64


class Landing:
    Params = LandingLimits
    lands = True

    def __init__(self, limits: LandingLimits, world: World) -> None:
        self._limits = limits
        self._planet = world.scenario.planet
        self._terrain = world.terrain
        self._site: Site | None = None
        # A triggered sensor samples in the next cycle; keep the true pose from which it looked.
        self._triggered = False
        self._scan_poses: deque[Truth] = deque(maxlen=_SCANS_KEPT)
        self._sighting_pose: Truth | None = None

    def observe(self, truth: Truth, guidance: Guidance, command: Command) -> None:
        if self._triggered:
            self._scan_poses.append(truth)
        self._triggered = bool(command.trigger)
        self._site = site = guidance.site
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
        east, north = self._offset_from_site(contact.origin_fixed)
        slope, roughness = self._ground(contact)
        metrics = {
            "miss_m": math.hypot(east, north),
            "vertical_speed_m_s": -velocity[2],
            "horizontal_speed_m_s": math.hypot(velocity[0], velocity[1]),
            "tilt_deg": math.degrees(math.atan2(math.hypot(axis[0], axis[1]), axis[2])),
            "miss_east_m": east,
            "miss_north_m": north,
            "slope_deg": slope,
            "roughness_m": roughness,
        }
        broken = [
            f"{name} is {value:.3g}, above {limit:g}"
            for name, value in metrics.items()
            if not value <= (limit := getattr(self._limits, f"max_{name}", math.inf))
        ]
        return Verdict(f"At contact, {'; '.join(broken)}." if broken else "", metrics)

    def _offset_from_site(self, point_fixed: Array) -> tuple[float, float]:
        """East and north, measured along the surface."""
        site, pose = self._site, self._sighting_pose
        if site is None:
            return math.nan, math.nan
        site_fixed = site.position_fixed
        if pose:
            seen = pose.position_inertial + rotate_vector(site.sighting_body, pose.q_inertial_body)
            site_fixed = seen @ self._planet.fixed_to_inertial(pose.stamp_ns / 1e9)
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
