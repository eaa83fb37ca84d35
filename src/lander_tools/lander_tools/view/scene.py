"""Turns a flight's cycles into a Rerun recording, in constant memory."""

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import rerun as rr
from transforms3d.quaternions import quat2mat

from lander_core.assembly.flight_software import flight_software, site_frame
from lander_core.errors import LanderError
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_core.signals import Command, Estimate, Event, Guidance, Result
from lander_core.truth import Truth
from lander_guidance.landing.judged import judged_cells
from lander_guidance.outlook import Outlook
from lander_ros.display import parts
from lander_ros.display.ground import Ground, Mesh, true_terrain
from lander_ros.display.viewpoint import Viewpoint
from lander_tools.view import solids
from lander_tools.view.layout import EVENTS, TIMELINE, WORLD, layout
from lander_tools.view.motion import Motion

if TYPE_CHECKING:
    from lander_tools.engines.local import LocalFlight, Observer

MAX_QUIET_MOMENTS = 20_000  # shown of a flight's time without the engine and far from the ground
_BUSY_PERIOD_S = 0.1
_OPENING = 24  # characters that identify an event, with its time and source
_LOW_M = 2_000.0
_GROUND_SECTORS = 128


class Scene:
    def __init__(
        self, stream: rr.RecordingStream, scenario: Scenario, seed: int | None, duration_s: float
    ) -> None:
        self._stream, self._scenario = stream, scenario
        self._quiet_period_s = max(duration_s / MAX_QUIET_MOMENTS, _BUSY_PERIOD_S)
        self._software, terrain = None, None
        try:
            terrain = true_terrain(scenario, seed)
            self._software = flight_software(scenario, seed)
        except LanderError as error:
            warnings.warn(f"The terrain or the hazards cannot be shown. {error}", stacklevel=1)
        site = on_ground(scenario.planet, terrain, site_frame(scenario).origin_fixed)
        self._viewpoint = Viewpoint(scenario.planet, site)
        self._motion = Motion(stream, scenario.vehicle, self._viewpoint)
        size_m = self._motion.shape.size_m
        self._shown_s = -math.inf
        self._busy, self._phase, self._site = True, "", [math.nan]
        self._ground = Ground(scenario.planet, terrain, (size_m, math.inf), _GROUND_SECTORS)
        self._told: set[tuple[float, str, str]] = set()
        self.moments = 0

        stream.send_recording_name(scenario.name)
        stream.send_blueprint(layout(size_m, duration_s))
        stream.set_log_time_enabled(False)
        stream.log(WORLD, rr.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
        self._show_ground(0.0, self._ground.around(site))

    def wants(self, time_s: float, guidance: Guidance | None) -> bool:
        """Whether a cycle without a scan would be shown, so that a reader can skip the rest."""
        burning = guidance is not None and guidance.demand.thrust_n > 0.0
        period_s = _BUSY_PERIOD_S if self._busy or burning else self._quiet_period_s
        if time_s >= self._shown_s + period_s - 1e-6:
            return True
        return guidance is not None and (
            guidance.phase != self._phase or guidance.site.position_fixed.tolist() != self._site
        )

    def add(
        self,
        truth: Truth | None,
        estimate: Estimate,
        guidance: Guidance | None,
        command: Command | None,
    ) -> None:
        """Take any cycle. It is shown if one is due, or if something happens in it."""
        time_s, state = estimate.stamp_ns / 1e9, truth or estimate
        wanted = self.wants(time_s, guidance)
        if guidance:
            self._follow(guidance, estimate, state)
        if wanted:
            self._busy = state.altitude_m < _LOW_M or bool(truth and truth.thrust_n > 1.0)
            self._shown_s = time_s
            self.moments += 1
            self._motion.add(truth, estimate, command)
            self._show_ground(time_s, self._ground.follow(state))

    def observer(self, flight: "LocalFlight") -> "Observer":
        outlook, told = Outlook(self._scenario, flight.sequencer), [0] * len(flight.events)

        def observe(
            truth: Truth, _: object, estimate: Estimate, guidance: Guidance, command: Command
        ) -> None:
            self.add(truth, estimate, guidance, command)
            if (path := outlook.update(guidance)) is not None:
                self.show_plan(guidance.stamp_ns / 1e9, path)
            for index, events in enumerate(flight.events):
                self.tell(events[told[index] :])
                told[index] = len(events)

        return observe

    def show_plan(self, time_s: float, points_fixed: Array) -> None:
        line = solids.line(self._viewpoint.place(points_fixed), parts.PLANNED)
        self._log(time_s, f"{WORLD}/plan", line)

    def tell(self, events: Iterable[Event]) -> None:
        for event in events:
            # A result repeats what was told in flight, with a count after those that recurred.
            if (key := (event.at_s, event.source, event.text[:_OPENING])) not in self._told:
                self._told.add(key)
                self._note(event.at_s, f"{event.source}: {event.text}", "WARN")

    def finish(self, result: Result | None) -> None:
        self._motion.send()
        if result:
            self.tell(result.events)
            text = f"{result.outcome.replace('_', ' ').capitalize()}. {result.reason}".strip()
            self._note(self._shown_s, text, "INFO" if result.succeeded else "ERROR")
        self._stream.flush()

    def _note(self, time_s: float, text: str, level: str = "INFO") -> None:
        self._log(time_s, EVENTS, rr.TextLog(text, level=level))

    def _follow(self, guidance: Guidance, estimate: Estimate, state: Truth | Estimate) -> None:
        time_s = guidance.stamp_ns / 1e9
        if guidance.phase != self._phase:
            self._phase = guidance.phase
            self._note(time_s, f"Phase {guidance.phase} begins.")
        if estimate.scan and self._software:
            judged = judged_cells(self._software, guidance.phase, estimate)
            if judged:
                cells = self._seen_from(state, time_s, judged[0])
                self._log(time_s, f"{WORLD}/hazards", solids.hazards(cells, judged[1]))
        site = guidance.site
        if site.position_fixed.tolist() != self._site:
            self._site = site.position_fixed.tolist()
            place = self._viewpoint.place(site.position_fixed)
            if not site.position_fixed.any():  # it stands for the scenario's site
                place = np.zeros(3)
            elif site.sighted_ns >= 0:  # a piece of real ground, wherever navigation believes it is
                place = self._seen_from(state, time_s, site.sighting_body)
            mark = rr.Points3D(
                [place], colors=[parts.SITE], radii=rr.Radius.ui_points(5.0), labels=["site"]
            )
            self._log(time_s, f"{WORLD}/target", mark)

    def _seen_from(self, state: Truth | Estimate, time_s: float, points_body: Array) -> Array:
        place, turn = self._viewpoint.pose(time_s, state.position_inertial, state.q_inertial_body)
        return np.asarray(place + points_body @ quat2mat(turn).T)

    def _show_ground(self, time_s: float, mesh: Mesh | None) -> None:
        if mesh:
            self._log(time_s, f"{WORLD}/ground", solids.ground(mesh, self._viewpoint))

    def _log(self, time_s: float, path: str, thing: rr.AsComponents) -> None:
        self._stream.set_time(TIMELINE, duration=time_s)
        self._stream.log(path, thing)
