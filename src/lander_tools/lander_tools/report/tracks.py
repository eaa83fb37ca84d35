"""A flight's bag reduced, in one pass and constant memory, to what its report draws.

Every cycle is read. A curve keeps the least and the greatest value of each group of cycles, so
no peak is lost however long the flight.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import qmult, quat2mat

from lander_core.assembly.flight_software import site_frame, start_axes
from lander_core.maths.vector import Array
from lander_core.planet import Planet
from lander_core.samples import ScanSample
from lander_core.scenario import Scenario
from lander_core.signals import Command, Estimate, Event, Guidance, Site
from lander_core.truth import Truth
from lander_tools.bags.flight import RecordedFlight
from lander_tools.replay.accuracy import (
    RecentTruth,
    errors_along,
    inverse,
    local_axes,
    products,
    rotation_vectors,
    sigmas_along,
    state_row,
)
from lander_tools.report.excursions import Excursions

GROUPS = 1500
POSES = 6000
FIRING_COLUMNS = 700
_BLOCK = 1000
_SCANS_KEPT = 4


@dataclass
class View:
    """A lidar scan, the vehicle that took it, and the site chosen in it."""

    scan: ScanSample
    phase: str
    estimate: Estimate
    state: Truth | Estimate  # the best that the bag knows
    site: Site | None = None

    def ground_fixed(self, points_body: Array, planet: Planet) -> Array:
        """Where points of the scan really lie, whatever navigation believed."""
        offsets = points_body @ quat2mat(self.state.q_inertial_body).T
        to_inertial = planet.fixed_to_inertial(self.scan.stamp_ns / 1e9)
        return np.asarray((self.state.position_inertial + offsets) @ to_inertial)


@dataclass
class Tracks:
    """Curves are (2, n): time and value. Poses are the truth's, or the estimate's without it."""

    curves: dict[str, Array] = field(default_factory=dict)
    poses: Array = field(default_factory=lambda: np.zeros((0, 12)))  # time, altitude, state row
    phase_plane: Array = field(default_factory=lambda: np.zeros((0, 7)))  # time, deg, deg/s
    within_three_sigma: Array = field(default_factory=lambda: np.zeros((3, 3)))  # share of cycles
    firing_s: Array = field(default_factory=lambda: np.zeros((0, 0)))  # by thruster and column
    firing_column_s: float = 1.0
    phases: list[tuple[str, float]] = field(default_factory=list)  # name and start
    phase_entries: list[tuple[float, float]] = field(default_factory=list)  # altitude and speed
    site_fixed: Array | None = None  # the last site; if it was sighted, the ground really seen
    views: list[View] = field(default_factory=list)  # the last few
    excursions: Excursions = field(default_factory=Excursions)
    events: list[Event] = field(default_factory=list)  # to mark on the plots
    true: bool = False  # whether the bag holds the truth


def read_tracks(flight: RecordedFlight, scenario: Scenario, end_s: float) -> Tracks:
    flight.check_vehicle(scenario)
    reducer = _Reducer(scenario, flight.cycle_count, end_s)
    for frame in flight.frames(with_samples=False):
        if estimate := flight.estimate(frame):
            reducer.add(
                flight.truth(frame), estimate, flight.guidance(frame), flight.command(frame)
            )
    return reducer.finish()


class _Reducer:
    def __init__(self, scenario: Scenario, cycles: int, end_s: float) -> None:
        self._scenario = scenario
        self._left = start_axes(scenario)[:, 1]
        self._group = max(math.ceil(cycles / GROUPS), 1)
        self._pose_step = max(math.ceil(cycles / POSES), 1)
        self._block = self._group * math.ceil(_BLOCK / self._group)
        self._recent = RecentTruth()
        self._rows: dict[str, list[Array]] = defaultdict(list)
        self._parts: dict[str, list[Array]] = defaultdict(list)
        self._within, self._compared = np.zeros((3, 3)), 0
        self._site: Site | None = None
        self._home = Site(site_frame(scenario).origin_fixed)
        self._last_pose = np.zeros((0, 12))
        self._tracks = Tracks(
            firing_s=np.zeros((len(scenario.vehicle.thrusters.layout), FIRING_COLUMNS)),
            # A whole number of cycles, or steady firing would show as stripes.
            firing_column_s=0.2 * math.ceil((end_s + 0.2) / 0.2 / FIRING_COLUMNS),
        )

    def add(
        self,
        truth: Truth | None,
        estimate: Estimate,
        guidance: Guidance | None,
        command: Command | None,
    ) -> None:
        rows, time_s = self._rows, estimate.stamp_ns / 1e9
        state = truth or estimate
        row = state_row(state)
        rows["state"].append(np.concatenate([(time_s, state.altitude_m), row]))
        self._recent.add(truth)
        if truth:
            self._tracks.true = True
            rows["engine"].append(np.array([time_s, truth.thrust_n, truth.propellant_kg]))
        if then := self._recent.for_estimate(estimate):
            pair = [(estimate.time_s,), state_row(estimate), state_row(then)]
            rows["error"].append(np.concatenate([*pair, estimate.covariance.ravel()]))
        if guidance:
            if estimate.scan:
                self._see(View(estimate.scan, guidance.phase, estimate, then or estimate))
            self._note(guidance, state)
            demand = guidance.demand
            held = time_s, 1.0 if demand.hold_attitude else math.nan
            target = demand.q_inertial_body, demand.rate_body
            rows["pointing"].append(np.concatenate([held, row[6:], state.rate_body, *target]))
        if command:
            actuation = command.actuation
            rows["command"].append(
                np.concatenate([(time_s, actuation.throttle), actuation.on_times_ms])
            )
        if len(rows["state"]) == self._block:
            self._fold()

    def finish(self) -> Tracks:
        self._fold()
        tracks = self._tracks
        tracks.excursions.finish()
        tracks.poses = np.vstack([*self._parts.pop("poses", []), self._last_pose])
        tracks.phase_plane = np.vstack([tracks.phase_plane, *self._parts.pop("phase_plane", [])])
        tracks.curves = {name: np.hstack(parts) for name, parts in self._parts.items()}
        tracks.within_three_sigma = self._within / max(self._compared, 1)
        if (site := self._site) and site.position_fixed.any():  # a user's node may name none
            tracks.site_fixed = site.position_fixed
            for view in tracks.views:
                if view.scan.stamp_ns == site.sighted_ns:
                    tracks.site_fixed = view.ground_fixed(site.sighting_body, self._scenario.planet)
        return tracks

    def _see(self, view: View) -> None:
        """A scan in which no site was chosen gives way to the next one."""
        useful = [earlier for earlier in self._tracks.views if earlier.site]
        self._tracks.views = [*useful[1 - _SCANS_KEPT :], view]

    def _note(self, guidance: Guidance, state: Truth | Estimate) -> None:
        tracks = self._tracks
        if not tracks.phases or tracks.phases[-1][0] != guidance.phase:
            tracks.phases.append((guidance.phase, guidance.stamp_ns / 1e9))
            velocity = self._scenario.planet.ground_velocity(
                state.position_inertial, state.velocity_inertial
            )
            tracks.phase_entries.append((state.altitude_m, float(np.linalg.norm(velocity))))
        named = guidance.site.position_fixed.any()  # zeros stand for the scenario's site
        self._site = guidance.site if named else self._home
        for view in tracks.views:
            if view.scan.stamp_ns == guidance.site.sighted_ns:
                view.site = guidance.site

    def _fold(self) -> None:
        folds = {
            "state": self._fold_state,
            "engine": self._fold_engine,
            "error": self._fold_error,
            "pointing": self._fold_pointing,
            "command": self._fold_command,
        }
        for name, rows in self._rows.items():
            if rows:
                folds[name](np.array(rows))
        self._rows.clear()

    def _fold_state(self, rows: Array) -> None:
        time, position, velocity = rows[:, 0], rows[:, 2:5], rows[:, 5:8]
        spin = np.array([0.0, 0.0, self._scenario.planet.rotation_rad_s])
        self._keep("altitude_m", time, rows[:, 1])
        self._keep("speed_m_s", time, np.linalg.norm(velocity - np.cross(spin, position), axis=1))
        self._parts["poses"].append(rows[:: self._pose_step].copy())
        self._last_pose = rows[-1:].copy()

    def _fold_engine(self, rows: Array) -> None:
        time, thrust, propellant = rows.T
        if engine := self._scenario.vehicle.engine:
            self._keep("thrust", time, thrust / engine.thrust_n)
        self._keep("propellant_kg", time, propellant)

    def _fold_error(self, rows: Array) -> None:
        """In the axes forward, left and up at the vehicle; left is that of the start."""
        time, estimated, true = rows[:, 0], rows[:, 1:11], rows[:, 11:21]
        axes = local_axes(self._left, true[:, :3])
        errors, bands = errors_along(axes, estimated, true), 3.0 * sigmas_along(axes, rows[:, 21:])
        self._within += (np.abs(errors) <= bands).sum(axis=0)
        self._compared += len(rows)
        self._tracks.excursions.add(time, errors, bands / 3.0)
        self._keep("position_error_m", time, np.linalg.norm(errors[:, 0], axis=1))
        for quantity, factor in enumerate((1.0, 1.0, 180.0 / math.pi)):
            for axis in range(3):
                self._keep(f"error/{quantity}/{axis}", time, errors[:, quantity, axis] * factor)
                self._keep(f"band/{quantity}/{axis}", time, bands[:, quantity, axis] * factor)

    def _fold_pointing(self, rows: Array) -> None:
        """Attitude and rate less their targets, in body axes; NaN while the vehicle drifts."""
        time, held = rows[:, 0], rows[:, 1:2]
        q_target_body = products(inverse(rows[:, 9:13]), rows[:, 2:6])
        target_rate = np.hstack([np.zeros_like(held), rows[:, 13:16]])
        in_body = qmult(inverse(q_target_body).T, products(target_rate, q_target_body).T)
        rate_error = rows[:, 6:9] - np.array(in_body)[1:].T
        errors = np.degrees(np.hstack([rotation_vectors(q_target_body), rate_error])) * held
        for axis in range(3):
            self._keep(f"pointing/{axis}", time, errors[:, axis])
        kept = np.unique(np.concatenate([self._extremes(column) for column in errors.T]))
        points = np.column_stack([time, errors])[kept]
        self._parts["phase_plane"].append(points[np.isfinite(points[:, 1])])

    def _fold_command(self, rows: Array) -> None:
        time, tracks = rows[:, 0], self._tracks
        if self._scenario.vehicle.engine:
            self._keep("throttle", time, rows[:, 1])
        columns = np.clip((time + 1e-6) // tracks.firing_column_s, 0, FIRING_COLUMNS - 1)
        np.add.at(tracks.firing_s.T, columns.astype(int), rows[:, 2:] / 1000.0)

    def _keep(self, name: str, time: Array, values: Array) -> None:
        kept = self._extremes(values)
        self._parts[name].append(np.array([time[kept], values[kept]], np.float32))

    def _extremes(self, values: Array) -> NDArray[np.intp]:
        """Where each group has its least and its greatest value."""
        groups = np.pad(values, (0, -len(values) % self._group), "edge").reshape(-1, self._group)
        starts = np.arange(len(groups)) * self._group
        least = np.where(np.isnan(groups), np.inf, groups).argmin(axis=1)
        greatest = np.where(np.isnan(groups), -np.inf, groups).argmax(axis=1)
        return np.union1d(starts + least, starts + greatest)
