"""From the engines' command and the law's bounds to the allocator's request, and to the valves."""

import math

from lander_control.allocation.timing import allowed_on_time
from lander_control.memory import sent_before
from lander_control.prediction import steady_torque
from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.kernel import Record, kernel
from lander_core.maths.vector import Vec, add_scaled, apply, put, scale, sub, vec
from lander_core.signals import CYCLE_S, MAX_CYCLE_S
from lander_models.engines import command_engines, run_engines
from lander_models.load import torque_about
from lander_models.torques import body_at
from lander_models.valves import open_valve, run_valves

OVERPOWERED_S = 3.0
_SKIP_THE_ALLOCATOR = -1


@kernel
def request_pulses(memory: Record, bus: Record) -> int:
    """Leave to the thrusters what the engines will not do. Attended to for unsound bounds."""
    request, demand, valves = bus.request, bus.demand, memory.valves
    body, sent = body_at(memory.mass, bus.estimate.mass_kg), sent_before(memory, 0)
    bus.command.cycle_ns = _cycle_ns(memory, bus)
    sent.length = 1e-9 * bus.command.cycle_ns
    command_engines(memory.engines, bus.command.actuation)
    run_engines(memory.engines, sent.length)
    copy_record(sent.burn, memory.engines.gave)

    torque = steady_torque(memory, body, sent, vec(memory.coming_rate))
    for n in range(valves.count):
        own = torque_about(valves.each[n].full, body.centre)
        put(request.linear_m_s2[n], scale(vec(valves.each[n].full.force), 1.0 / body.mass))
        put(request.angular_rad_s2[n], apply(body.inverse, own))
        request.available[n] = memory.available[n]
        if memory.jammed[n]:
            torque = add_scaled(torque, own, 1.0)
    overpowered = _overpowered(memory, torque) and not memory.jolted
    memory.overpowered_s = memory.overpowered_s + sent.length if overpowered else 0.0
    if not demand.hold_attitude:
        return _SKIP_THE_ALLOCATOR

    # How the rate error would change in this cycle if nothing fired.
    drift = scale(sub(apply(body.inverse, torque), vec(memory.target_acceleration)), sent.length)
    sound = True
    for axis in range(3):
        lower, upper = bus.rate_bounds[0, axis], bus.rate_bounds[1, axis]
        request.lower_rad_s[axis], request.upper_rad_s[axis] = (
            lower - drift[axis],
            upper - drift[axis],
        )
        sound &= lower <= upper and lower < math.inf and upper > -math.inf
    request.has_delta_v, request.axial_only = demand.has_delta_v, demand.axial_only
    return NEXT if sound else ATTEND


@kernel
def _cycle_ns(memory: Record, bus: Record) -> int:
    """A drift may have a longer cycle, unless a suspected fault is being looked into."""
    demand = bus.demand
    busy = demand.hold_attitude or demand.thrust_n > 0.0 or memory.suspicious
    if busy or demand.cycle_s == CYCLE_S:  # the default asks for nothing
        return int(memory.cycle_ns)
    return int(max(round(1e9 * min(demand.cycle_s, MAX_CYCLE_S)), memory.cycle_ns))


@kernel
def _overpowered(memory: Record, torque: Vec) -> bool:
    """Whether an unwanted torque exceeds what the thrusters can oppose."""
    exceeded = False
    for axis in range(3):
        opposing = memory.authority[1 if torque[axis] > 0.0 else 0, axis]
        unwanted = torque[axis] * memory.steering[axis] <= 0.0
        exceeded |= unwanted and 0.0 < opposing < abs(torque[axis])
    return exceeded


@kernel
def send(memory: Record, bus: Record) -> int:
    """Round the on-times to what the valves allow, and remember what they will give.

    Attended to for an on-time that is no number, and when control has long been overpowered.
    """
    command, demand, valves = bus.command, bus.demand, memory.valves
    sent, sound = sent_before(memory, 0), True
    for n in range(valves.count):
        valve, wanted = valves.each[n], bus.on_times_s[n] if demand.hold_attitude else 0.0
        sound &= math.isfinite(wanted)
        on_time_ms = allowed_on_time(memory.timing, valve, wanted) if memory.available[n] else 0
        command.actuation.on_times_ms[n] = on_time_ms
        open_valve(valve, sent.length if memory.jammed[n] else 1e-3 * on_time_ms)
    run_valves(valves, sent.length)
    copy_record(sent.pulses, valves.gave)
    command.stamp_ns, command.trigger = bus.guidance.stamp_ns, demand.trigger
    command.actuation.release = demand.release
    memory.cycles += 1
    just_overpowered = 0.0 <= memory.overpowered_s - OVERPOWERED_S + 1e-6 < sent.length
    return NEXT if sound and not just_overpowered else ATTEND
