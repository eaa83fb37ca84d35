"""The path that guidance expects to fly, for viewers."""

from contextlib import suppress

from lander_core.errors import LanderError
from lander_core.maths.vector import Array
from lander_core.scenario import Scenario
from lander_core.signals import Guidance
from lander_guidance.sequencer import Sequencer

_MAX_POINTS = 300


class Outlook:
    """A landing is rehearsed anew whenever its phase or its site has changed."""

    def __init__(self, scenario: Scenario, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._lands = scenario.goal.plugin == "landing"
        self._basis: object = None

    def update(self, guidance: Guidance) -> Array | None:
        """Planet-fixed points, if there is a new path. Call it right after guidance's step."""
        basis = (guidance.phase, guidance.site.position_fixed.tolist())
        if basis == self._basis or not self._lands or guidance.status != "running":
            return None
        self._basis = basis
        with suppress(LanderError):  # what cannot be rehearsed may still be flown
            path = self._sequencer.forecast()
            return path[:: -(len(path) // _MAX_POINTS + 1)][::-1]
        return None
