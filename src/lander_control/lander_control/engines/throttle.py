"""The command for one fixed engine that throttles, or for none."""

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel
from lander_models.engines import allowed_throttle


@kernel
def set_throttle(memory: Record, bus: Record) -> int:
    actuation, engine = bus.command.actuation, memory.engines.each[0]
    actuation.throttle, actuation.cutoff_s = 0.0, bus.demand.cutoff_s
    if memory.engines.count:
        share = bus.demand.thrust_n / (engine.thrust * engine.axis[0])
        actuation.throttle = allowed_throttle(engine, share)
    return NEXT
