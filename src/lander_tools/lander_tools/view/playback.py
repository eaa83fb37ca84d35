"""Shows a stored flight."""

from pathlib import Path

import rerun as rr

from lander_core.errors import InputError
from lander_tools.replay.source import find_flight, find_scenario, open_bag, recorded_seed
from lander_tools.view.scene import Scene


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
        for frame in flight.frames(with_samples=False):
            if estimate := flight.estimate(frame):
                scene.add(
                    flight.truth(frame), estimate, flight.guidance(frame), flight.command(frame)
                )
        if not scene.moments:
            raise InputError(f"{self._bag.path} holds no estimates, so there is nothing to show.")
        if (result := flight.result()) is None:
            scene.tell(flight.events())
        scene.finish(result)
        return scene.moments
