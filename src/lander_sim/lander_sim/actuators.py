"""The true engines and thrusters: the shared models, with this flight's errors and faults."""

import math
from collections.abc import Sequence

import numpy as np

from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import FLAG, MAX_ENGINES, MAX_THRUSTERS, NUMBER
from lander_core.maths.streams import stream
from lander_core.maths.vector import Array
from lander_core.scenario import Fault, Scenario
from lander_models.engines import command_engines, engine_model, engines_busy
from lander_models.valves import open_valve, valve_model, valves_busy

OBEYS, STUCK_ON, SHUT = 0, 1, 2  # what a valve does with its commands

_ENGINE_FAULTS = layout(
    lost=FLAG,
    scale=NUMBER,
    stuck=FLAG,
    gimbal_stuck=FLAG,
    last_throttle=NUMBER,  # at which it last ran, and so where it sticks
)


def actuator_state(scenario: Scenario, seed: int) -> Record:
    vehicle, errors = scenario.vehicle, scenario.errors
    faults = np.zeros(MAX_ENGINES, _ENGINE_FAULTS)
    faults["scale"] = 1.0
    return record(
        valves=valve_model(vehicle.thrusters, _true_forces(scenario, seed)),
        mode=np.full(MAX_THRUSTERS, OBEYS),
        engines=engine_model(vehicle.main_engines, errors.thrust_misalignment_deg),
        engine_strength=1.0 + errors.thrust_scale,
        engine_noise=errors.thrust_noise_sigma,
        engine_faults=faults,
    )


def set_engine_faults(state: Record, active: Sequence[Fault]) -> None:
    for number, faults in enumerate(state.engine_faults, 1):
        own = [fault for fault in active if fault.engine == number]
        for mode in ("lost", "stuck", "gimbal_stuck"):
            faults[mode] = any(fault.mode == mode for fault in own)
        faults["scale"] = math.prod(fault.by for fault in own if fault.by is not None)


def _true_forces(scenario: Scenario, seed: int) -> Array:
    thrusters, errors = scenario.vehicle.thrusters, scenario.errors
    count = len(thrusters.layout)
    strength = 1.0 + errors.thruster_scale_sigma * stream(seed, "thruster scale").normal(size=count)
    tilts = stream(seed, "thruster mounting").normal(size=(count, 3))
    directions = thrusters.directions()
    directions += np.cross(tilts * math.radians(errors.thruster_mounting_sigma_deg), directions)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    forces: Array = directions * (np.maximum(strength, 0.0) * thrusters.thrusts())[:, None]
    return forces


@kernel
def command_actuators(state: Record, actuation: Record, cycle: float, noise: float) -> None:
    """`noise` is this cycle's standard Gaussian, which the engines share, as they do their feed."""
    command_engines(state.engines, actuation)
    for n in range(state.engines.count):
        gain = max(1.0 + state.engine_noise * noise, 0.0)
        engine, faults = state.engines.each[n], state.engine_faults[n]
        engine.strength = state.engine_strength * gain * faults.scale
        _fail(engine, faults)
    for n in range(state.valves.count):
        on_time = min(1e-3 * actuation.on_times_ms[n], cycle)
        if state.mode[n] != OBEYS:
            on_time = cycle if state.mode[n] == STUCK_ON else 0.0
        open_valve(state.valves.each[n], on_time)


@kernel
def _fail(engine: Record, faults: Record) -> None:
    """An engine whose throttle is stuck can still be shut and lit."""
    if engine.throttle > 0.0:
        if faults.stuck:
            engine.throttle = max(faults.last_throttle, engine.min_throttle)
        faults.last_throttle = engine.throttle
    if faults.lost:
        engine.throttle = engine.must_burn = 0.0
    if faults.gimbal_stuck:
        engine.tilt_command[0], engine.tilt_command[1] = engine.tilt[0], engine.tilt[1]


@kernel
def actuators_busy(state: Record) -> bool:
    return engines_busy(state.engines) or valves_busy(state.valves)
