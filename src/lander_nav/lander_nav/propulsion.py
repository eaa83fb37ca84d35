"""What the commands should have done to the nominal vehicle: its push and its mass."""

import numpy as np

from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import MAX_THRUSTERS
from lander_core.maths.vector import UNIT_X, ZERO, add_scaled, put, scale, sub, vec
from lander_core.vehicle import Vehicle
from lander_models.engines import command_engines, engine_model, run_engines, thrust_axis
from lander_models.valves import open_valve, run_valves, valve_model

_TRIM_TIME_S = 10.0  # over which a gimbal's steering averages out, and leaves its trim


def _nominal_actuators(vehicle: Vehicle) -> Record:
    manifolds = np.array([thruster.manifold for thruster in vehicle.thrusters.layout], np.int64)
    return record(
        valves=valve_model(vehicle.thrusters),
        manifolds=np.pad(manifolds, (0, MAX_THRUSTERS - len(manifolds))),
        engines=engine_model(vehicle.main_engines),
    )


@kernel
def _run_actuators(actuators: Record, applied: Record, step: float) -> None:
    """Live through an interval in which the actuation `applied` was in force."""
    valves, engines = actuators.valves, actuators.engines
    for n in range(valves.count):
        if applied.on_times_ms[n] > 0 and not applied.manifold_closed[actuators.manifolds[n]]:
            open_valve(valves.each[n], min(1e-3 * applied.on_times_ms[n], step))
    run_valves(valves, step)
    for n in range(applied.engine_count):
        engines.each[n].strength = 0.0 if applied.engines[n].lost else 1.0
    command_engines(engines, applied)
    run_engines(engines, step)


@made_once
def propulsion_state(vehicle: Vehicle) -> Record:
    thrusts = vehicle.thrusters.thrusts()
    forces = [engine.thrust_n * np.array(engine.direction) for engine in vehicle.main_engines]
    total = np.sum(forces or [UNIT_X], axis=0)
    axis = total / total[0]
    return record(
        actuators=_nominal_actuators(vehicle),
        thruster_thrust=np.pad(thrusts, (0, MAX_THRUSTERS - len(thrusts))),
        payloads=vehicle.payloads.count,
        payload_mass=vehicle.payloads.mass_kg,
        released=0,
        mass_but_for_engine=vehicle.mass_kg,  # less what thrusters and releases have taken
        engine_burnt=0.0,  # at nominal thrust
        burning_s=0.0,
        lost_engines=0,  # one bit for each that control has given up
        trim=axis,
        force_per_newton=axis,  # what control makes of guidance's thrust, by the nominal engines
        # Means over the last interval. Forces are in newtons and body axes.
        engine_force=ZERO,
        engine_flow=0.0,  # kg/s
        thruster_force=ZERO,
        thruster_effort=0.0,  # the sum of the magnitudes
    )


@kernel
def follow_command(model: Record, applied: Record, step: float) -> None:
    """Live through an interval in which the actuation `applied` was in force."""
    _run_actuators(model.actuators, applied, step)
    burn, pulses = model.actuators.engines.gave.total, model.actuators.valves.gave
    put(model.engine_force, scale(vec(burn.force), 1.0 / step))
    model.engine_flow = burn.flow / step
    model.engine_burnt += burn.flow
    put(model.thruster_force, scale(vec(pulses.total.force), 1.0 / step))
    effort = 0.0
    for n in range(model.actuators.valves.count):
        effort += model.thruster_thrust[n] * pulses.area[n]
    model.thruster_effort = effort / step
    model.mass_but_for_engine -= pulses.total.flow
    if applied.engine_count:
        model.lost_engines = 0
        for n in range(applied.engine_count):
            model.lost_engines |= int(applied.engines[n].lost) << n
        _follow_trim(model, step)
        put(model.force_per_newton, scale(vec(model.trim), 1.0 - applied.shortfall))
    if applied.release and model.released < model.payloads:
        model.released += 1
        model.mass_but_for_engine -= model.payload_mass


@kernel
def _follow_trim(model: Record, step: float) -> None:
    """The mean direction of the thrust. Before the first burn, that in which the gimbals wait."""
    engines, burning = model.actuators.engines, model.engine_flow > 0.0
    force, asked = ZERO, 0.0
    for n in range(engines.count):
        engine = engines.each[n]
        thrust = engine.thrust * engine.strength * (engine.level if burning else 1.0)
        force = add_scaled(force, thrust_axis(engine, engine.tilt[0], engine.tilt[1]), thrust)
        asked += thrust * engine.axis[0]
    if asked > 0.0 and (burning or model.burning_s == 0.0):
        model.burning_s += step * burning
        share = step / min(max(model.burning_s, step), _TRIM_TIME_S)
        trim = vec(model.trim)
        put(model.trim, add_scaled(trim, sub(scale(force, 1.0 / asked), trim), min(share, 1.0)))
