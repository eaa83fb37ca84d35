"""A flight's bag reduced, in one pass and constant memory, to what its report draws.

Every cycle is read. A curve keeps the least and the greatest value of each group of cycles, so
no peak is lost however long the flight.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import qmult, quat2mat

from lander_core.assembly.flight_software import site_frame, start_axes
from lander_core.maths.vector import Array
from lander_core.planet import Planet
from lander_core.samples import ScanSample
from lander_core.scenario import Scenario
from lander_core.signals import Estimate, Event, Guidance, Site
from lander_core.truth import Truth
from lander_ros.wire import topics
from lander_tools.bags.flight import Frame, RecordedFlight
from lander_tools.bags.table import Table
from lander_tools.replay.accuracy import (
    RECENT_CYCLES,
    errors_along,
    inverse,
    local_axes,
    products,
    rotation_vectors,
    sigmas_along,
)
from lander_tools.replay.compare import OUTPUTS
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
    reducer = _Reducer(flight, scenario, end_s)
    frames = (f for f in flight.frames(with_samples=False) if topics.ESTIMATE.name in f.signals)
    while block := list(islice(frames, reducer.block)):
        reducer.add(block)
    return reducer.finish()


def _eventful(estimates: Table, guidance: Table) -> NDArray[np.intp]:
    """The rows with a scan, and the first and the last with one phase and one sighted site."""
    keys = np.column_stack([guidance.kinds, guidance.column("site_sighted_ns")])
    changes = np.pad(np.diff(keys, axis=0).any(axis=1), 1, constant_values=True)
    scanned = estimates.column("scan_rows")[:, 0] > 0
    return np.flatnonzero(guidance.present & (changes[:-1] | changes[1:] | scanned))


def _state_rows(table: Table) -> Array:
    """Altitude, position, velocity, attitude and rate, of the truth or of an estimate."""
    widths = {"altitude_m": 1, "position_inertial_m": 3, "velocity_inertial_m_s": 3}
    columns = [table.column(name, width) for name, width in widths.items()]
    return np.hstack([*columns, _attitudes(table), table.column("rate_body_rad_s", 3)])


def _times_s(frames: list[Frame]) -> Array:
    return np.array([frame.stamp_ns / 1e9 for frame in frames])


def _attitudes(table: Table) -> Array:
    return np.roll(table.column("q_inertial_body_xyzw", 4), 1, axis=1)


class _Reducer:
    def __init__(self, flight: RecordedFlight, scenario: Scenario, end_s: float) -> None:
        self._flight, self._scenario, cycles = flight, scenario, flight.cycle_count
        self._left = start_axes(scenario)[:, 1]
        self._group = max(math.ceil(cycles / GROUPS), 1)
        self._pose_step = max(math.ceil(cycles / POSES), 1)
        self.block = self._group * math.ceil(_BLOCK / self._group)
        self._earlier: list[Frame] = []  # the end of the last block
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

    def add(self, frames: list[Frame]) -> None:
        flight = self._flight
        estimates, guidance, commands = (flight.table(frames, topic) for topic in OUTPUTS)
        known, new = [*self._earlier, *frames], slice(len(self._earlier), None)
        self._earlier = known[-RECENT_CYCLES:]
        truths, known_s = flight.table(known, topics.TRUTH), _times_s(known)
        time, has_truth = known_s[new], truths.present[new]
        estimated, true = _state_rows(estimates), _state_rows(truths)
        state = np.where(has_truth[:, None], true[new], estimated)
        self._fold_state(np.column_stack([time, state[:, :11]]))

        if has_truth.any():
            self._tracks.true = True
            engine = [truths.column(name)[new] for name in ("thrust_n", "propellant_kg")]
            self._fold_engine(np.column_stack([time, *engine])[has_truth])
        # On a bus with a delay, an estimate holds for the time of an earlier cycle.
        held_s = estimates.column("time_s")[:, 0]
        then = np.searchsorted(known_s, held_s - 1e-6).clip(max=len(known) - 1)
        paired = truths.present[then] & (np.abs(known_s[then] - held_s) < 1e-6)
        if paired.any():
            error = [estimated[:, 1:11], true[then, 1:11], estimates.column("covariance", 81)]
            self._fold_error(np.column_stack([held_s, *error])[paired])
        if guidance.present.any():
            held = np.where(guidance.column("hold_attitude"), 1.0, math.nan)
            target = [_attitudes(guidance), guidance.column("rate_body_rad_s", 3)]
            rows = np.column_stack([time, held, state[:, 7:], *target])
            self._fold_pointing(rows[guidance.present])
        if commands.present.any():
            on_times = commands.column("actuation.on_times_ms", len(self._tracks.firing_s))
            rows = np.column_stack([time, commands.column("actuation.throttle"), on_times])
            self._fold_command(rows[commands.present])
        for row in _eventful(estimates, guidance):
            self._read_whole(frames[row], known[then[row]] if paired[row] else None)

    def _read_whole(self, frame: Frame, then: Frame | None) -> None:
        flight = self._flight
        estimate, guidance = flight.estimate(frame), flight.guidance(frame)
        assert estimate and guidance
        if estimate.scan:
            state = flight.truth(then) if then else None
            self._see(View(estimate.scan, guidance.phase, estimate, state or estimate))
        self._note(guidance, flight.truth(frame) or estimate)

    def finish(self) -> Tracks:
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
