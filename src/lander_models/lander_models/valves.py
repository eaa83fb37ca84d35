"""The thrusters' valves, which the simulator and flight software follow alike.

Times count from the start of the coming step. A pulse may rise, last and decay over any number of
steps, so the model holds for a cycle of any length.
"""

import numpy as np

from lander_core.compiled.kernel import Record, blank, kernel, layout
from lander_core.compiled.layouts import COUNT, MAX_THRUSTERS, NUMBER
from lander_core.maths.vector import Array
from lander_core.vehicle import Thrusters
from lander_models.load import LOAD, NO_LOAD, Load, add_load, load_of, store_load
from lander_models.pulse import pulse_constants, pulse_integrals, settling_time_s

_LONG_AGO_S = -1e3
_FOR_EVER_S = 1e3

# What the thrusters gave in one step. `area` is each one's thrust-time in seconds.
PULSES = layout(
    total=LOAD,
    moment=LOAD,
    area=(NUMBER, (MAX_THRUSTERS,)),
    area_moment=(NUMBER, (MAX_THRUSTERS,)),
)
_VALVE = layout(
    full=LOAD,  # when it is fully open
    opened=NUMBER,
    closed=NUMBER,
    earlier_opened=NUMBER,  # the pulse before, for its tail
    earlier_closed=NUMBER,
)
_VALVES = layout(
    count=COUNT,
    dead_time=NUMBER,
    settling=NUMBER,
    rise=NUMBER,
    decay=NUMBER,
    each=(_VALVE, (MAX_THRUSTERS,)),
    gave=PULSES,
)


def valve_model(thrusters: Thrusters, forces: Array | None = None) -> Record:
    """`forces` takes the place of the nominal ones."""
    forces = thrusters.forces() if forces is None else forces
    valves = blank(_VALVES)
    valves.count = len(forces)
    valves.dead_time, valves.settling = thrusters.dead_time_s, settling_time_s(thrusters)
    valves.rise, valves.decay = pulse_constants(thrusters)
    each = valves["each"][: len(forces)]
    each["full"]["force"] = forces
    each["full"]["torque"] = np.cross(thrusters.positions(), forces)
    each["full"]["flow"] = np.linalg.norm(forces, axis=1) / thrusters.exhaust_speeds()
    for moment in ("opened", "closed", "earlier_opened", "earlier_closed"):
        each[moment] = _LONG_AGO_S
    return valves


@kernel
def is_open(valve: Record) -> bool:
    return bool(valve.closed > -1e-9)


@kernel
def open_valve(valve: Record, on_time: float) -> None:
    """From now. A valve that is still open stays so, and loses nothing to another rise."""
    if on_time > 0.0:
        if not is_open(valve):
            valve.earlier_opened, valve.earlier_closed = valve.opened, valve.closed
            valve.opened = 0.0
        valve.closed = on_time


@kernel
def run_valves(valves: Record, step: float) -> tuple[Load, Load]:
    """Advance by `step`. Returns the integral and the moment of the load, also kept in `gave`."""
    total, moment, gave = NO_LOAD, NO_LOAD, valves.gave
    for n in range(valves.count):
        valve, area, area_moment = valves.each[n], 0.0, 0.0
        if valve.closed > -valves.settling:
            area, area_moment = _thrust_time(valves, valve, valve.closed, step)
            total = add_load(total, load_of(valve.full), area)
            moment = add_load(moment, load_of(valve.full), area_moment)
            valve.opened -= step
            valve.closed -= step
            valve.earlier_opened -= step
            valve.earlier_closed -= step
        gave.area[n], gave.area_moment[n] = area, area_moment
    store_load(gave.total, total)
    store_load(gave.moment, moment)
    return total, moment


@kernel
def still_to_come(valves: Record, shortest_pulse: float) -> Load:
    """What the valves will give even if they are shut as soon as they may be."""
    total = NO_LOAD
    for n in range(valves.count):
        valve = valves.each[n]
        if valve.closed > -valves.settling:
            closed = max(valve.closed, valve.opened + shortest_pulse)
            area, _ = _thrust_time(valves, valve, closed, _FOR_EVER_S)
            total = add_load(total, load_of(valve.full), area)
    return total


@kernel
def valves_busy(valves: Record) -> bool:
    busy = False
    for n in range(valves.count):
        busy |= valves.each[n].closed > -valves.settling
    return busy


@kernel
def _thrust_time(valves: Record, valve: Record, closed: float, step: float) -> tuple[float, float]:
    rise, decay, dead = valves.rise, valves.decay, valves.dead_time
    area, moment = pulse_integrals(rise, decay, valve.opened + dead, closed + dead, step)
    if valve.earlier_closed > -valves.settling:
        begins, ends = valve.earlier_opened + dead, valve.earlier_closed + dead
        tail_area, tail_moment = pulse_integrals(rise, decay, begins, ends, step)
        return area + tail_area, moment + tail_moment
    return area, moment
