"""Shows a stored flight."""

import math
from pathlib import Path

import rerun as rr

from lander_core.errors import InputError
from lander_ros.wire import topics
from lander_tools.replay.source import find_flight, find_scenario, open_bag, recorded_seed
from lander_tools.view.scene import Scene

_SMALLEST_SCAN_BYTES = 500


class Playback:
    """Reads and checks a run folder or a bag. `show` then sends it."""

    def __init__(self, source: Path, scenario: str | None, namespace: str | None) -> None:
        self._bag = open_bag(source)
        self._flight = find_flight(self._bag, namespace)
        self.scenario = find_scenario(source, self._bag, scenario, ())
        self._flight.check_vehicle(self.scenario)
        self.incomplete = self._bag.incomplete

    def show(self, stream: rr.RecordingStream) -> int:
        """Returns how many moments of the flight are shown."""
        flight = self._flight
        scene = Scene(stream, self.scenario, recorded_seed(self._bag), self._bag.end_ns / 1e9)
        shortest = math.inf
        for frame in flight.frames(with_samples=False):
            size = len(frame.signals.get(topics.ESTIMATE.name, b""))
            shortest = min(shortest, size or math.inf)
            has_scan, guidance = size > shortest + _SMALLEST_SCAN_BYTES, flight.guidance(frame)
            shown = has_scan or scene.wants(frame.stamp_ns / 1e9, guidance)
            if shown and (estimate := flight.estimate(frame)):
                scene.add(flight.truth(frame), estimate, guidance, flight.command(frame))
        if not scene.moments:
            raise InputError(f"{self._bag.path} holds no estimates, so there is nothing to show.")
        if (result := flight.result()) is None:
            scene.tell(flight.events())
        scene.finish(result)
        return scene.moments
