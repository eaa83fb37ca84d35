"""A flight as a table: one row a cycle, in the frame of the scenario's site."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lander_core.assembly.dispersion import draw
from lander_core.assembly.flight_software import build_models, site_frame
from lander_core.frames import SiteFrame, inertial_to_fixed
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_core.signals import Command, Cycle, Estimate, Guidance
from lander_core.truth import Truth
from lander_tools.bags.flight import RecordedFlight
from lander_tools.replay.accuracy import (
    RecentTruth,
    errors_along,
    inverse,
    products,
    rotation_vectors,
    sigmas_along,
)

Columns: TypeAlias = dict[str, NDArray[Any]]

BLOCK = 2000
_SITE_AXES = ("east", "north", "up")
_STATE = np.dtype(
    [
        ("time", float),
        ("position", float, 3),
        ("velocity", float, 3),
        ("attitude", float, 4),
        ("rate", float, 3),
        ("mass", float),
        ("altitude", float),
    ]
)


class History:
    """An `on_cycle` observer. What a cycle lacks, such as the truth of a real flight, is NaN."""

    def __init__(self, scenario: Scenario, seed: int | None) -> None:
        scenario = draw(scenario, seed).scenario
        self._planet = planet = scenario.planet
        plain = scenario.environment.model_copy(update={"gravity": None, "atmosphere": None})
        world = scenario.model_copy(update={"environment": plain})
        terrain = build_models(world, "environment", seed or 0)["terrain"]
        self._frame = SiteFrame(planet, on_ground(planet, terrain, site_frame(world).origin_fixed))
        self._thrusters = scenario.vehicle.thrusters.ids
        self._layout = np.dtype(
            [
                ("time", float),
                *((name, _STATE) for name in ("true", "estimated", "true_then")),
                *((name, float) for name in ("propellant", "thrust", "demand", "throttle")),
                ("covariance", float, (9, 9)),
                ("target", float, 4),
                ("site", float, 3),
                ("on_times", float, (len(self._thrusters),)),
            ]
        )
        self._recent = RecentTruth()
        self._rows, self._phases = self._blank(), list[str]()
        self._blocks: list[Columns] = []

    def __call__(
        self, truth: Truth, cycle: Cycle, estimate: Estimate, guidance: Guidance, command: Command
    ) -> None:
        if block := self._add(cycle.stamp_ns, truth, estimate, guidance, command):
            self._blocks.append(block)

    def columns(self) -> Columns:
        """All that it has observed."""
        self._blocks.append(self._take())
        return joined(self._blocks)

    def blocks(self, flight: RecordedFlight) -> Iterator[Columns]:
        """A bag's rows, in constant memory. The last block may be empty."""
        for frame in flight.frames(with_samples=False):
            signals = flight.estimate(frame), flight.guidance(frame), flight.command(frame)
            if block := self._add(frame.stamp_ns, flight.truth(frame), *signals):
                yield block
        yield self._take()

    def _add(
        self,
        stamp_ns: int,
        truth: Truth | None,
        estimate: Estimate | None,
        guidance: Guidance | None,
        command: Command | None,
    ) -> Columns | None:
        row = self._rows[len(self._phases)]
        row["time"] = stamp_ns / 1e9
        self._phases.append(guidance.phase if guidance else "")
        self._recent.add(truth)
        if truth:
            row["true"] = _state(truth.stamp_ns / 1e9, truth)
            row["propellant"], row["thrust"] = truth.propellant_kg, truth.thrust_n
        if estimate:
            row["estimated"] = _state(estimate.time_s, estimate)
            row["covariance"] = estimate.covariance
            if then := self._recent.for_estimate(estimate):
                row["true_then"] = _state(estimate.time_s, then)
        if guidance:
            row["demand"], row["site"] = guidance.demand.thrust_n, guidance.site.position_fixed
            if not guidance.site.position_fixed.any():  # zeros stand for the scenario's site
                row["site"] = self._frame.origin_fixed
            if guidance.demand.hold_attitude:
                row["target"] = guidance.demand.q_inertial_body
        if command:
            row["throttle"] = command.actuation.throttle
            row["on_times"] = command.actuation.on_times_ms
        return self._take() if len(self._phases) == BLOCK else None

    def _blank(self) -> NDArray[Any]:
        return np.full(BLOCK * self._layout.itemsize // 8, math.nan).view(self._layout)

    def _take(self) -> Columns:
        rows, phases = self._rows[: len(self._phases)], np.array(self._phases, dtype=object)
        self._rows, self._phases = self._blank(), []
        estimated = self._motion(rows["estimated"])
        site = (rows["site"] - self._frame.origin_fixed) @ self._frame.axes_fixed.T
        pointing = rotation_vectors(products(inverse(rows["target"]), rows["true"]["attitude"]))
        columns = {
            "time_s": rows["time"],
            "phase": phases,
            **self._motion(rows["true"]),
            "propellant_left_kg": rows["propellant"],
            "thrust_n": rows["thrust"],
            "estimated_time_s": rows["estimated"]["time"],
            **{f"estimated_{name}": values for name, values in estimated.items()},
            **self._errors(rows),
            **_named("chosen_site_{}_m", _SITE_AXES, site),
            "demanded_thrust_n": rows["demand"],
            "pointing_error_deg": np.degrees(np.linalg.norm(pointing, axis=1)),
            "commanded_throttle": rows["throttle"],
            **_named("thruster_{}_on_s", self._thrusters, rows["on_times"] / 1000.0),
        }
        return {name: np.ascontiguousarray(values) for name, values in columns.items()}

    def _motion(self, states: NDArray[Any]) -> Columns:
        position, velocity = states["position"], states["velocity"]
        to_fixed = inertial_to_fixed(self._planet, states["time"])
        fixed = np.einsum("nij,nj->ni", to_fixed, position)
        over_ground = velocity - np.cross([0.0, 0.0, self._planet.rotation_rad_s], position)
        velocity_site = np.einsum("nij,nj->ni", self._frame.axes_fixed @ to_fixed, over_ground)
        up = position / np.linalg.norm(position, axis=1, keepdims=True)
        axis = _thrust_axes(states["attitude"])
        tilt = np.arctan2(np.linalg.norm(np.cross(axis, up), axis=1), (axis * up).sum(axis=1))
        position_site = (fixed - self._frame.origin_fixed) @ self._frame.axes_fixed.T
        return {
            **_named("{}_m", _SITE_AXES, position_site),
            "altitude_m": states["altitude"],
            "speed_m_s": np.linalg.norm(velocity, axis=1),
            "ground_speed_m_s": np.linalg.norm(over_ground, axis=1),
            "climb_m_s": (velocity * up).sum(axis=1),
            **_named("velocity_{}_m_s", _SITE_AXES, velocity_site),
            "latitude_deg": np.degrees(np.arctan2(fixed[:, 2], np.hypot(*fixed[:, :2].T))),
            "longitude_deg": np.degrees(np.arctan2(fixed[:, 1], fixed[:, 0])),
            "tilt_deg": np.degrees(tilt),
            **_named("rate_{}_deg_s", "xyz", np.degrees(states["rate"])),
            **_named("inertial_{}_m", "xyz", position),
            **_named("inertial_{}_m_s", "xyz", velocity),
            **_named("quaternion_{}", "wxyz", states["attitude"]),
            "mass_kg": states["mass"],
        }

    def _errors(self, rows: NDArray[Any]) -> Columns:
        """Estimate less the truth of the time for which it holds, and the filter's own sigma."""
        axes = self._frame.axes_fixed @ inertial_to_fixed(self._planet, rows["estimated"]["time"])
        estimated, true = (
            np.hstack([rows[name][part] for part in ("position", "velocity", "attitude")])
            for name in ("estimated", "true_then")
        )
        errors, sigmas = errors_along(axes, estimated, true), sigmas_along(axes, rows["covariance"])
        names = {"{}_m": 1.0, "velocity_{}_m_s": 1.0, "attitude_{}_deg": math.degrees(1.0)}
        columns: Columns = {}
        for prefix, values in (("error_", errors), ("estimated_sigma_", sigmas)):
            for (name, factor), vectors in zip(names.items(), values.swapaxes(0, 1), strict=True):
                columns |= _named(prefix + name, _SITE_AXES, factor * vectors)
        return columns


def joined(blocks: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _state(time_s: float, state: Truth | Estimate) -> tuple[Any, ...]:
    motion = state.position_inertial, state.velocity_inertial, state.q_inertial_body
    return time_s, *motion, state.rate_body, state.mass_kg, state.altitude_m


def _thrust_axes(attitudes: Array) -> Array:
    """Body X in inertial axes, for (n, 4) quaternions."""
    body_x = np.broadcast_to([0.0, 1.0, 0.0, 0.0], attitudes.shape)
    return products(products(attitudes, body_x), inverse(attitudes))[:, 1:]


def _named(pattern: str, parts: Iterable[object], values: Array) -> Columns:
    return {pattern.format(part): column for part, column in zip(parts, values.T, strict=True)}
