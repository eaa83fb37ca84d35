"""Engine health: notice that the engines do not give what they are told to.

A large change of thrust is reported after two windows. A small one, or a side force that the
gimbals should not give, must show in two blocks of windows. Both are measured from what has been
usual, which holds the engines' own errors and that of the centre of mass.
"""

import math
from collections.abc import Callable

import numpy as np

from lander_control.health.channels import imu_sheet
from lander_control.health.window import Window
from lander_control.memory import link_to, linked
from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, blank, kernel, layout, record
from lander_core.compiled.layouts import COUNT, MAX_ENGINES, NUMBER, VECTOR
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, add, add_scaled, put, scale, sub, vec

SUDDEN, STEP, LEVEL, SIDEWAYS = range(1, 5)  # the symptoms

RUNNING_SHARE = 0.025  # of full thrust, below which an engine tells nothing
_SUDDEN_SHARE = 0.3  # of the thrust of the weakest engine that runs
_STEP_SHARE = 0.05  # of the same
_LEVEL_SHARE = 0.06  # of the whole thrust, from the nominal
_SIDEWAYS_SHARE = math.radians(1.5)  # of the weakest engine's thrust
_LAG_ERROR = 0.5  # share of an engine's lag
_BLOCK_WINDOWS = 10
_USUAL_GAIN = 0.3  # a block
_GIMBALLED_GAIN = 0.02  # a stuck gimbal's command wanders slowly, and must not seem usual

_EACH = (NUMBER, (MAX_ENGINES, 3))
# Sums over some windows, of the window's fields of the same names.
EVIDENCE = layout(
    windows=COUNT,
    thrust=NUMBER,
    turning_thrust=NUMBER,
    force=VECTOR,
    torque=VECTOR,
    engine_force=_EACH,
    engine_torque=_EACH,
    doubt=NUMBER,  # force that other things may have caused
    roughness=NUMBER,  # change of the residual from one window to the next
)


class EngineMonitor:
    """On a symptom, `state.evidence` holds what showed it."""

    def __init__(self, onboard: Onboard, window: Window, on_symptom: Callable[[Bus], None]) -> None:
        vehicle = onboard.vehicle
        gimballed = any(engine.gimbal for engine in vehicle.main_engines)
        self.state = record(
            window=link_to(window.state),
            gimballed=gimballed,
            usual_gain=_GIMBALLED_GAIN if gimballed else _USUAL_GAIN,
            bias=3.0 * vehicle.mass_kg * imu_sheet(onboard).accelerometer_bias_m_s2,
            one_thruster=1.1 * np.abs(vehicle.thrusters.forces()[:, 0]).max(),
            # The usual residuals, for each newton of thrust.
            learnt=False,
            usual_force=ZERO,
            usual_torque=ZERO,
            transient=0.0,
            idle_force=0.0,  # measured when the engines were last off, and so none of theirs
            last_residual=0.0,
            sudden_windows=0,
            odd_blocks=0,
            block=blank(EVIDENCE),
            evidence=blank(EVIDENCE),
            nothing=blank(EVIDENCE),
            symptom=0,
        )
        self.stage = Stage(_watch, self.state, on_symptom)

    def start_afresh(self) -> None:
        self.state.sudden_windows = self.state.odd_blocks = 0
        copy_record(self.state.block, self.state.nothing)


@kernel
def _watch(monitor: Record, bus: Record) -> int:
    window = linked(monitor.window)
    memory, evidence = linked(window.memory), monitor.evidence
    if not math.isfinite(window.force[0] + window.torque[0]):
        return NEXT
    doubt = _doubt(monitor, window, memory)
    roughness, monitor.last_residual = abs(window.force[0] - monitor.last_residual), window.force[0]
    copy_record(evidence, monitor.nothing)
    for sums in (evidence, monitor.block):
        _add(sums, window, memory.engines.count)
        sums.doubt += doubt
        sums.roughness += roughness

    weakest, relighting = _weakest(evidence, memory.engines)
    if weakest == math.inf:
        monitor.idle_force = abs(window.force[0])
    else:
        surplus = evidence.force[0] - monitor.usual_force[0] * evidence.thrust
        sudden = abs(surplus) > _SUDDEN_SHARE * weakest + doubt + monitor.one_thruster
        monitor.sudden_windows = monitor.sudden_windows + 1 if sudden else 0
        # The first such window may hold the onset. An attempt to relight must not last.
        if monitor.sudden_windows > (0 if relighting and surplus > 0.0 else 1):
            monitor.symptom = SUDDEN
            return ATTEND
    if monitor.block.windows < _BLOCK_WINDOWS:
        return NEXT
    copy_record(evidence, monitor.block)
    copy_record(monitor.block, monitor.nothing)
    monitor.symptom = _judge_block(monitor, evidence, memory.engines)
    monitor.odd_blocks = monitor.odd_blocks + 1 if monitor.symptom else 0
    return ATTEND if monitor.odd_blocks > 1 else NEXT


@kernel
def _doubt(monitor: Record, window: Record, memory: Record) -> float:
    """The axial force that a wrong lag, dead thrusters, slosh and the sensor's bias may leave."""
    transient, pulses = 0.0, 0.0
    for n in range(memory.engines.count):
        engine = memory.engines.each[n]
        transient += engine.strength * window.engines[n].change * engine.lag / window.length
    monitor.transient = max(_LAG_ERROR * transient, 0.5 * monitor.transient)
    for n in range(memory.valves.count):
        pulses += window.jets[n].pushing * abs(memory.valves.each[n].full.force[0])
    bias = max(monitor.bias, monitor.idle_force)
    return float(monitor.transient + pulses + bias + window.slosh_force[0])


@kernel
def _add(sums: Record, window: Record, engines: int) -> None:
    sums.windows += 1
    sums.thrust += window.thrust
    sums.turning_thrust += window.turning_thrust
    put(sums.force, add(vec(sums.force), vec(window.force)))
    put(sums.torque, add(vec(sums.torque), vec(window.torque)))
    for n in range(engines):
        for axis in range(3):
            sums.engine_force[n, axis] += window.engines[n].force[axis]
            sums.engine_torque[n, axis] += window.engines[n].torque[axis]


@kernel
def _weakest(sums: Record, engines: Record) -> tuple[float, bool]:
    """The least thrust among the engines that were told to run, and whether one is thought lost."""
    weakest, relighting = math.inf, False
    for n in range(engines.count):
        if sums.engine_force[n, 0] > RUNNING_SHARE * engines.each[n].thrust * sums.windows:
            weakest = min(weakest, sums.engine_force[n, 0])
            relighting |= engines.each[n].strength == 0.0
    return weakest, relighting


@kernel
def _judge_block(monitor: Record, block: Record, engines: Record) -> int:
    """Its symptom. A block that has none adds to what is usual."""
    weakest, relighting = _weakest(block, engines)
    if weakest == math.inf or block.thrust == 0.0:
        return 0
    if relighting:  # such brief attempts would set too fine a test
        weakest = block.thrust / engines.count
    surplus = add_scaled(vec(block.force), vec(monitor.usual_force), -block.thrust)
    doubt = block.doubt + 3.0 * block.roughness / math.sqrt(block.windows)
    if monitor.learnt and engines.count > 1 and abs(surplus[0]) > _STEP_SHARE * weakest + doubt:
        return STEP
    excess = abs(block.force[0]) - _LEVEL_SHARE * block.thrust
    if excess > 0.0:  # even if doubt excuses it, as at ignition, it must not become usual
        return LEVEL if excess > doubt else 0
    sideways = math.hypot(surplus[1], surplus[2])
    if monitor.learnt and monitor.gimballed and sideways > _SIDEWAYS_SHARE * weakest:
        return SIDEWAYS
    gain, monitor.learnt = monitor.usual_gain if monitor.learnt else 1.0, True
    arm = scale(vec(block.torque), 1.0 / max(block.turning_thrust, 0.5 * block.thrust))
    usual = vec(monitor.usual_torque)
    put(monitor.usual_force, add_scaled(vec(monitor.usual_force), surplus, gain / block.thrust))
    put(monitor.usual_torque, add_scaled(usual, sub(arm, usual), gain))
    return 0
