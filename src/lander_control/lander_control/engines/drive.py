"""Which stage commands the engines, and what becomes of it when one of them fails."""

from collections.abc import Sequence

from lander_control.engines.settings import Condition, degraded_plan, healthy_plan
from lander_control.engines.sharing import Sharing
from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.stage import Slot, Stage
from lander_core.maths.vector import Array
from lander_core.vehicle import Vehicle
from lander_models.engines import allowed_throttle


class Drive:
    """One fixed engine that throttles freely needs no sharing, until its throttle sticks."""

    def __init__(self, vehicle: Vehicle, memory: Record) -> None:
        self._vehicle, self._memory = vehicle, memory
        limited = any(engine.pulsed or engine.forbidden_throttle for engine in vehicle.main_engines)
        shared = limited or vehicle.engines_ordered_singly
        self._sharing = Sharing(vehicle, memory) if shared else None
        self.stage = Slot(self._sharing.stage if self._sharing else Stage(_set_throttle, memory))

    def adapt(self, conditions: Sequence[Condition], centre: Array) -> list[int]:
        """Go on with the engines as they are. Returns the numbers of sound ones that must rest."""
        vehicle, memory = self._vehicle, self._memory
        for model, condition in zip(memory.engines.each, conditions, strict=False):
            model.strength = condition.strength
            if condition.stuck_tilt_rad:
                model.tilt = condition.stuck_tilt_rad
        if not (self._sharing or conditions[0].stuck_at):
            return []
        plan = healthy_plan(vehicle)
        if any(condition != Condition() for condition in conditions):
            plan = degraded_plan(vehicle, conditions, centre, memory.net_authority.ravel())
        self._sharing = self._sharing or Sharing(vehicle, memory)
        self._sharing.adopt(plan, conditions)
        self.stage.select(self._sharing.stage)
        return [
            n + 1
            for n, condition in enumerate(conditions)
            if not (condition.lost or any(setting.high[n] for setting in plan.settings))
        ]


@kernel
def _set_throttle(memory: Record, bus: Record) -> int:
    actuation, engine = bus.command.actuation, memory.engines.each[0]
    share = bus.demand.thrust_n / (engine.thrust * engine.axis[0]) if memory.engines.count else 0.0
    actuation.throttle, actuation.cutoff_s = allowed_throttle(engine, share), bus.demand.cutoff_s
    return NEXT
