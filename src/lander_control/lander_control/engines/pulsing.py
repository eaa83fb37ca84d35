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
    ready = True
    for n in range(count):
        pulser, throttle = each[n].pulser, orders[n].throttle
        if pulser.throttle and throttle:
            duty = throttle / pulser.throttle
            pulser.owed += duty * cycle
            # More is run up while the pulse lasts.
            ready &= pulser.lit or pulser.owed >= pulser.shortest * (1.0 - duty)
        else:
            pulser.owed, pulser.lit = 0.0, False
    for n in range(count):
        if each[n].pulser.throttle and orders[n].throttle:
            _pulse(each[n].pulser, orders[n], ready, cycle)


@kernel
def _pulse(pulser: Record, order: Record, ready: bool, cycle: float) -> None:
    if ready and not pulser.lit:
        pulser.lit, pulser.unfinished = True, pulser.shortest
    on_time = min(max(pulser.owed, pulser.unfinished), cycle) if pulser.lit else 0.0
    pulser.owed -= on_time
    pulser.unfinished -= on_time
    pulser.lit = on_time > cycle - 1e-9
    order.throttle = pulser.throttle if on_time > 1e-9 else 0.0
    if order.throttle and not pulser.lit:
        order.cutoff_s = min(order.cutoff_s, on_time)
