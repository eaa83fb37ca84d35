"""The base of the built-in laws that plan in Python and track in a kernel."""

from copy import copy
from dataclasses import dataclass
from typing import Any

from lander_core.compiled.address import copy_record
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, blank, kernel, record
from lander_core.compiled.layouts import code
from lander_core.compiled.stage import AGAIN, Stage, Step
from lander_core.interfaces import Onboard, Progress
from lander_core.signals import Estimate, Site
from lander_guidance.adaptor import Briefing


@dataclass(frozen=True)
class Advice:
    """What a planner adds to this cycle's demand."""

    warning: str = ""
    abort: str = ""
    site: Site | None = None


class Law:
    """`step(state, bus)` returns ATTEND to have `plan` called, and is then run again.

    If it has set `done` first, `conclude` is called instead, and has the last word.
    """

    def __init__(self, step: Step, onboard: Onboard, **fields: Any) -> None:
        self.onboard = onboard
        self.state = record(site_changes=-1, cycle_s=onboard.vehicle.cycle_s, **fields)
        self.stage = Stage(step, self.state, self.attend)
        self._briefing: Briefing | None = None

    def plan(self, estimate: Estimate, progress: Progress) -> Advice | None:
        return None

    def conclude(self, estimate: Estimate, progress: Progress) -> Advice | None:
        return None

    def fork(self) -> "Law":
        """A copy to rehearse with. Its attributes are shared, so `plan` must replace them."""
        twin = copy(self)
        twin.state, twin._briefing = duplicate(self.state), None
        twin.stage = Stage(self.stage.step, twin.state, twin.attend)
        for name, value in vars(self).items():
            if isinstance(value, list):
                setattr(twin, name, [v.fork() if isinstance(v, Law) else v for v in value])
        return twin

    def attend(self, bus: Bus) -> int | None:
        demand = bus.record.demand
        self._briefing = self._briefing or Briefing(bus, self.onboard.planet)
        advice = (self.conclude if demand.done else self.plan)(*self._briefing.read())
        self.state.site_changes = bus.record.progress.site_changes
        if advice:
            demand.warning, demand.abort = code(advice.warning), code(advice.abort)
            if advice.site:
                demand.site_chosen = True
                bus.demand.site.write(advice.site)
        return None if demand.done or demand.abort else AGAIN


def duplicate(source: Record) -> Record:
    result = blank(source.dtype)
    copy_record(result, source)
    return result


@kernel
def unplanned(state: Record) -> bool:
    """Whether `plan` has yet to be called."""
    return bool(state.site_changes < 0)


@kernel
def site_is_new(state: Record, bus: Record) -> bool:
    """Whether `plan` has yet to see the present site."""
    return bool(state.site_changes != bus.progress.site_changes)
