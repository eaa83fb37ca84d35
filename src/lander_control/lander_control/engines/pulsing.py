"""Pulses that give a mean throttle.

Each engine runs up a debt of burning time and pays it off in pulses. All begin a pulse together,
and each ends when its own debt is paid, so that unequal debts trim the vehicle.
"""

from lander_core.compiled.kernel import Record, kernel, layout
from lander_core.compiled.layouts import FLAG, NUMBER
from lander_core.maths.vector import Array

PULSER = layout(
    throttle=NUMBER,  # during a pulse; 0 for an engine that is not pulsed
    shortest=NUMBER,
    owed=NUMBER,
    lit=FLAG,  # at the end of the last cycle
    unfinished=NUMBER,  # what is left of the shortest pulse
)


@kernel
def modulate(each: Array, orders: Array, count: int, cycle: float) -> None:
    """Replace the mean throttle in the order of each engine that has a `pulser`."""
    ready = all_lit = True
    for n in range(count):
        pulser, throttle = each[n].pulser, orders[n].throttle
        if pulser.throttle and throttle:
            duty = throttle / pulser.throttle
            pulser.owed += duty * cycle
            # More is run up while the pulse lasts. One that is about to end must not be joined,
            # or the other engine would burn its shortest pulse alone.
            coming_s = max(pulser.shortest - cycle, 0.0) if pulser.lit else pulser.shortest
            ready &= pulser.owed + duty * coming_s >= pulser.shortest - 1e-9
            all_lit &= pulser.lit
        else:
            pulser.owed, pulser.lit = 0.0, False
    for n in range(count):
        if each[n].pulser.throttle and orders[n].throttle:
            # While another waits, a pulse pays only what was owed before this cycle.
            duty = orders[n].throttle / each[n].pulser.throttle
            deferred = 0.0 if ready or all_lit else duty * cycle
            _pulse(each[n].pulser, orders[n], ready, deferred, cycle)


@kernel
def _pulse(pulser: Record, order: Record, ready: bool, deferred: float, cycle: float) -> None:
    if ready and not pulser.lit:
        pulser.lit, pulser.unfinished = True, pulser.shortest
    on_time = min(max(pulser.owed - deferred, pulser.unfinished, 0.0), cycle) if pulser.lit else 0.0
    pulser.owed -= on_time
    pulser.unfinished -= on_time
    pulser.lit = on_time > cycle - 1e-9
    order.throttle = pulser.throttle if on_time > 1e-9 else 0.0
    if order.throttle and not pulser.lit:
        order.cutoff_s = min(order.cutoff_s, on_time)
