"""Lets a law in plain NumPy, with a `step(estimate, progress)` method, fly as a stage."""

from numpy import ascontiguousarray

from lander_core.assembly.plugins import Unsound
from lander_core.compiled.bus import Bus
from lander_core.compiled.part import Part
from lander_core.compiled.soundness import UNSOUND
from lander_core.compiled.stage import Stage
from lander_core.frames import SiteFrame
from lander_core.interfaces import GuidanceLaw, Progress
from lander_core.maths.vector import FLOAT
from lander_core.planet import Planet
from lander_core.remembering import remembered
from lander_core.signals import Demand, Estimate, Site


class Briefing:
    """What the sequencer has put on the bus for a law, as an `Estimate` and a `Progress`."""

    def __init__(self, bus: Bus, planet: Planet) -> None:
        self._bus, self._planet = bus, planet
        part = Part(bus.record.progress, Progress, apart="site_frame previous")
        self._position, self._time_s = part["position_inertial"].copy, part["phase_time_s"].item
        self._site_changes = part["site_changes"].item
        self._changes_seen = -1

    def read(self, previous: Demand | None = None) -> tuple[Estimate, Progress]:
        """A law that has kept the previous demand spares us the reading of it."""
        bus = self._bus
        if self._site_changes() != self._changes_seen:
            self._changes_seen, self._site = self._site_changes(), bus.site.read()
            self._frame = _frame_of(self._planet, self._site)
        estimate = bus.read_estimate()
        estimate.position_inertial = self._position()
        previous = previous or bus.previous_demand.read()
        return estimate, Progress(self._time_s(), self._site, self._frame, previous)


@remembered
def _frame_of(planet: Planet, site: Site) -> SiteFrame:
    """The laws of a mission share it."""
    return SiteFrame(planet, site.position_fixed)


class PlainLaw:
    def __init__(self, law: GuidanceLaw, planet: Planet) -> None:
        self._law, self._planet = law, planet
        self._briefing: Briefing | None = None
        self._previous: Demand | None = None
        self.stage = Stage(attend=self._step)

    def _step(self, bus: Bus) -> None:
        briefing = self._briefing = self._briefing or Briefing(bus, self._planet)
        self._previous = demand = self._law.step(*briefing.read(self._previous))
        _tidy(demand)
        bus.demand.write(demand)


def _tidy(demand: Demand) -> None:
    """Give the plugin's numbers their declared types. The sequencer checks their values."""
    demand.thrust_n, demand.cutoff_s = float(demand.thrust_n), float(demand.cutoff_s)
    demand.q_inertial_body = attitude = ascontiguousarray(demand.q_inertial_body, FLOAT)
    demand.rate_body = other = rate = ascontiguousarray(demand.rate_body, FLOAT)
    demand.angular_acceleration_body = speeding = ascontiguousarray(
        demand.angular_acceleration_body, FLOAT
    )
    if demand.delta_v_inertial is not None:
        demand.delta_v_inertial = other = ascontiguousarray(demand.delta_v_inertial, FLOAT)
    if not (attitude.size == 4 and rate.size == speeding.size == other.size == 3):
        raise Unsound(UNSOUND)
