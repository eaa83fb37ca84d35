"""What the commands should have done to the nominal vehicle: its push and its mass."""

import numpy as np

from lander_core.compiled.kernel import Record, kernel, record
from lander_core.maths.vector import ZERO, add_scaled, put, scale, vec
from lander_core.signals import CYCLE_S
from lander_core.vehicle import MAX_THRUSTERS, Vehicle
from lander_models.pulse import engine_integrals, pulse_constants, pulse_integrals

_CYCLE_MS = round(CYCLE_S * 1000)


def propulsion_state(vehicle: Vehicle) -> Record:
    engine, thrusters = vehicle.engine, vehicle.thrusters
    rise, decay = pulse_constants(thrusters)
    # Thrust-time of each whole-millisecond pulse: within its own cycle, and in all.
    on_times = np.arange(_CYCLE_MS + 1) / 1000.0
    within = [pulse_integrals(rise, decay, 0.0, on_time, CYCLE_S)[0] for on_time in on_times]
    whole = [pulse_integrals(rise, decay, 0.0, on_time, 1.0)[0] for on_time in on_times]
    spare = MAX_THRUSTERS - len(thrusters.layout)
    return record(
        count=len(thrusters.layout),
        within=within,
        whole=whole,
        force=np.pad(thrusters.forces(), ((0, spare), (0, 0))),
        thruster_thrust=np.pad(thrusters.thrusts(), (0, spare)),
        thruster_flow=np.pad(thrusters.thrusts() / thrusters.exhaust_speeds(), (0, spare)),
        last_on_times_ms=np.zeros(MAX_THRUSTERS, dtype=np.int64),
        engine_thrust=engine.thrust_n if engine else 0.0,
        engine_exhaust_speed=engine.exhaust_speed_m_s if engine else 1.0,
        engine_lag=engine.lag_s if engine else 0.0,
        engine_level=0.0,
        payloads=vehicle.payloads.count,
        payload_mass=vehicle.payloads.mass_kg,
        released=0,
        mass_but_for_engine=vehicle.mass_kg,  # less what thrusters and releases have taken
        engine_burnt=0.0,  # at nominal thrust
        # Means over the last interval. Forces are in newtons and body axes.
        engine_force=ZERO,
        engine_flow=0.0,  # kg/s
        thruster_force=ZERO,
        thruster_effort=0.0,  # the sum of the magnitudes
    )


@kernel
def follow_command(model: Record, applied: Record, step: float) -> None:
    """Live through an interval in which the actuation `applied` was in force."""
    burn, _, model.engine_level = engine_integrals(
        model.engine_level, applied.throttle, model.engine_lag, applied.cutoff_s, step
    )
    thrust = model.engine_thrust * burn / step
    put(model.engine_force, (thrust, 0.0, 0.0))
    model.engine_flow = thrust / model.engine_exhaust_speed
    model.engine_burnt += model.engine_flow * step
    impulse, total, burnt = ZERO, 0.0, 0.0
    long_cycle = step > 1.5 * CYCLE_S
    for n in range(model.count):
        now, last = min(max(applied.on_times_ms[n], 0), _CYCLE_MS), model.last_on_times_ms[n]
        if now == 0 and last == 0:
            continue
        time = model.whole[now] if long_cycle else model.within[now]
        if last == _CYCLE_MS and now > 0:  # the valve stayed open, so nothing is lost to its rise
            time += CYCLE_S - model.within[_CYCLE_MS]
        else:
            time += model.whole[last] - model.within[last]
        impulse = add_scaled(impulse, vec(model.force[n]), time)
        total += model.thruster_thrust[n] * time
        burnt += model.thruster_flow[n] * time
        model.last_on_times_ms[n] = 0 if long_cycle else now
    put(model.thruster_force, scale(impulse, 1.0 / step))
    model.thruster_effort = total / step
    model.mass_but_for_engine -= burnt
    if applied.release and model.released < model.payloads:
        model.released += 1
        model.mass_but_for_engine -= model.payload_mass
