"""Thruster health: which single fault explains the residuals?

When a window's residuals are too large for noise, every fault is tried as their explanation: each
thruster dead, each manifold dead, each thruster stuck on. A fault is named only after it has
explained several such windows, so a disturbance of any other shape accuses nobody.
"""

import math
from collections.abc import Callable

import numpy as np

from lander_control.allocation.on_pulse import Mask
from lander_control.health.channels import channel_filters, imu_sheet, innovate, update_filters
from lander_control.health.isolation import MANIFOLD_LOST, STUCK_OFF, STUCK_ON, Finding
from lander_control.health.window import Window
from lander_control.memory import link_to, linked
from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import COUNT, FLAG, MAX_THRUSTERS, NUMBER
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, Vec, add_scaled, norm, scale, vec
from lander_models.load import torque_about

_SIGNATURE_ERROR = 0.03  # share of the residual itself
_ANOMALY = 50.0  # chi-squared of six channels
_HINT = 8.0  # all that a missing short pulse may leave beside a burn
_PROOF = 100.0  # chi-squared that a fault must save in all
_UNEXPLAINED_SHARE = 0.2  # of a window's chi-squared, at most, for a fault to explain it
_HITS = 3  # explained windows that name a fault which stands clear of its rivals
_CLEAR = 12.0  # in chi-squared
_PATIENCE = 6  # explained windows after which the best fault is named anyway
_STRANGE_WINDOWS = 4  # unexplained in a row, after which the filters take the residual as normal
_FORGET_WINDOWS = 300
_CURED_WINDOWS = 3  # this many quiet ones show that the last remedy worked
_TIE_BREAK = 0.001  # share of the evidence

_FAULT = layout(
    kind=COUNT,
    thruster=COUNT,  # its place in the layout; a manifold goes by its first
    manifold=COUNT,
    fed=FLAG,  # the manifold is open
    support=NUMBER,  # chi-squared saved against "no fault"
    hits=COUNT,
)


class ThrusterMonitor:
    def __init__(self, onboard: Onboard, window: Window, on_verdict: Callable[[Bus], None]) -> None:
        manifolds = [thruster.manifold for thruster in onboard.vehicle.thrusters.layout]
        faults = [
            (kind, n, manifold, True, 0.0, 0)
            for kind in (STUCK_OFF, MANIFOLD_LOST, STUCK_ON)
            for n, manifold in enumerate(manifolds)
            if kind != MANIFOLD_LOST or n == manifolds.index(manifold)
        ]
        self._faults = np.array(faults, _FAULT)
        self._window = window.state
        self._fresh_channels = channel_filters(onboard.vehicle, imu_sheet(onboard))
        bending = onboard.vehicle.bending
        self._state = record(
            window=link_to(window.state),
            channels=self._fresh_channels,
            faults=reference(self._faults),
            manifolds=np.pad(manifolds, (0, MAX_THRUSTERS - len(manifolds))),
            ringing=bending.coupling if bending else ZERO,
            open_windows=0,  # for which evidence is still kept
            strange_windows=0,
            quiet_windows=_CURED_WINDOWS,  # since the last verdict
            last_manifold=0,  # of the last verdict
            calm=True,  # the last window that was weighed was not anomalous
            any_hits=False,
            verdict=-1,  # among the faults
        )
        self.stage = Stage(_watch, self._state, on_verdict)

    def take_verdict(self) -> tuple[Finding, bool]:
        """The fault that is proven, and whether its symptom has outlasted the last remedy."""
        state, fault = self._state, self._faults[self._state.verdict]
        persisted = bool(state.quiet_windows < _CURED_WINDOWS)
        state.last_manifold, state.quiet_windows = fault["manifold"], 0
        return Finding(int(fault["kind"]), int(fault["thruster"])), persisted

    def misses_the_fault(self) -> bool:
        """Whether a remedy has worked, and the symptom is the lack of a fault learnt as normal."""
        state, window = self._state, self._window
        channels = np.concatenate([state.channels.force, state.channels.torque])
        worst = np.argmax(channels["weight"] * channels["residual"] ** 2)
        measured = np.concatenate([window.force, window.torque])[worst]
        gone = abs(measured) < _UNEXPLAINED_SHARE * abs(channels["residual"][worst])
        return bool(gone and state.quiet_windows < _CURED_WINDOWS)

    def start_afresh(self, fed: Mask) -> None:
        self._faults["fed"] = fed[self._faults["thruster"]]
        self._faults["support"] = self._faults["hits"] = 0
        self._state.verdict, self._state.any_hits, self._state.open_windows = -1, False, 0

    def forget_what_is_normal(self) -> None:
        copy_record(self._state.channels, self._fresh_channels)


@kernel
def _watch(monitor: Record, bus: Record) -> int:
    window = linked(monitor.window)
    memory = linked(window.memory)
    misfit = innovate(monitor.channels, window, memory)
    if not math.isfinite(misfit):
        return NEXT
    anomalous = misfit > _ANOMALY
    # A fault begins at an unknown time within its first window, so that one is left out.
    onset = anomalous and monitor.calm and not monitor.any_hits
    memory.suspicious, monitor.calm = anomalous, not anomalous
    if misfit > _HINT:
        monitor.open_windows = _FORGET_WINDOWS
    explained = False
    if monitor.open_windows > 0 and not onset:
        monitor.open_windows -= 1
        explained = _weigh_faults(monitor, window, memory, misfit)
        _look_for_proof(monitor)
    monitor.strange_windows = monitor.strange_windows + 1 if anomalous and not explained else 0
    if not anomalous:
        monitor.quiet_windows += 1
    if not anomalous or monitor.strange_windows > _STRANGE_WINDOWS:
        update_filters(monitor.channels)
    return ATTEND if monitor.verdict >= 0 else NEXT


@kernel
def _weigh_faults(monitor: Record, window: Record, memory: Record, misfit: float) -> bool:
    """Add this window to each fault's evidence, and say whether any explains it."""
    channels = monitor.channels
    _set_weights(channels, vec(monitor.ringing))
    healthy = _unexplained(channels, ZERO, ZERO)
    # A fault of a thruster is not blamed for what an engine's thrust explains clearly better.
    bar = _UNEXPLAINED_SHARE * healthy
    for n in range(memory.engines.count):
        engine = window.engines[n]
        bar = min(bar, _least_unexplained(channels, vec(engine.force), vec(engine.torque)) + _CLEAR)

    explained = monitor.any_hits = False
    for fault in referred(monitor.faults):
        force, torque = _signature(fault, monitor, window, memory.valves)
        left = _unexplained(channels, force, torque)
        fault.support += healthy * (1.0 - _TIE_BREAK * _rank(monitor, fault)) - left
        if left < bar and misfit > (_HINT if fault.kind == STUCK_OFF else _ANOMALY):
            fault.hits += 1
            explained = True
        if fault.support <= 0.0 or monitor.open_windows == 0:
            fault.support, fault.hits = 0.0, 0
        monitor.any_hits |= fault.hits > 0
    return explained


@kernel
def _set_weights(channels: Record, ringing: Vec) -> None:
    """A faulty thruster has its own errors, and rings the mode as no command foretold."""
    force, torque = channels.force, channels.torque
    force_blur = _SIGNATURE_ERROR * norm((force[0].residual, force[1].residual, force[2].residual))
    torque_blur = _SIGNATURE_ERROR * norm(
        (torque[0].residual, torque[1].residual, torque[2].residual)
    )
    for axis in range(3):
        rung = ringing[axis] * torque[axis].residual
        force[axis].weight = 1.0 / (force[axis].variance + force_blur**2)
        torque[axis].weight = 1.0 / (torque[axis].variance + torque_blur**2 + rung**2)


@kernel
def _unexplained(channels: Record, force: Vec, torque: Vec) -> float:
    """The chi-squared of the residuals, once this force and torque are taken from them."""
    left = 0.0
    for axis in range(3):
        pushed, turned = channels.force[axis], channels.torque[axis]
        left += pushed.weight * (pushed.residual - force[axis]) ** 2
        left += turned.weight * (turned.residual - torque[axis]) ** 2
    return left


@kernel
def _least_unexplained(channels: Record, force: Vec, torque: Vec) -> float:
    """The same for the multiple of them that fits best."""
    along = size = 0.0
    for axis in range(3):
        pushed, turned = channels.force[axis], channels.torque[axis]
        along += pushed.weight * pushed.residual * force[axis]
        along += turned.weight * turned.residual * torque[axis]
        size += pushed.weight * force[axis] ** 2 + turned.weight * torque[axis] ** 2
    best = along / size if size > 0.0 else 0.0
    return _unexplained(channels, scale(force, best), scale(torque, best))


@kernel
def _signature(fault: Record, monitor: Record, window: Record, valves: Record) -> tuple[Vec, Vec]:
    """The residual force and torque that the fault would have left in this window."""
    force, torque = ZERO, ZERO
    given = 1.0 if fault.kind == STUCK_ON else 0.0  # whatever was commanded
    last = valves.count if fault.kind == MANIFOLD_LOST else fault.thruster + 1
    for n in range(fault.thruster, last):
        jet, full = window.jets[n], valves.each[n].full
        if fault.fed and monitor.manifolds[n] == fault.manifold and (given or jet.turning):
            force = add_scaled(force, vec(full.force), given - jet.pushing)
            torque = add_scaled(torque, torque_about(full, vec(window.centre)), given - jet.turning)
    return force, torque


@kernel
def _rank(monitor: Record, fault: Record) -> int:
    """Among equal explanations the lowest rank wins.

    A dead thruster can look just like the opposite one stuck on, so the mildest remedy comes
    first. If that has just failed, one fault behind both symptoms is likelier than a second.
    """
    if monitor.quiet_windows >= _CURED_WINDOWS:
        return int(fault.kind)
    if fault.kind == MANIFOLD_LOST:
        return 0 if fault.manifold == monitor.last_manifold else 3
    return 1 if fault.kind == STUCK_ON else 2


@kernel
def _look_for_proof(monitor: Record) -> None:
    faults, best = referred(monitor.faults), 0
    for n in range(len(faults)):
        if faults[n].support > faults[best].support:
            best = n
    if faults[best].support == 0.0:
        monitor.open_windows = 0
    elif faults[best].support > _PROOF:
        rivals = 0
        for n in range(len(faults)):
            close = faults[n].support > faults[best].support - _CLEAR
            rivals += close and n != best and not _same_remedy(faults[n], faults[best])
        if faults[best].hits >= (_PATIENCE if rivals else _HITS):
            monitor.verdict = best


@kernel
def _same_remedy(rival: Record, best: Record) -> bool:
    """Isolating one thruster is also the first step against a lost manifold."""
    closes = rival.kind == MANIFOLD_LOST or (rival.kind == STUCK_ON and best.kind != STUCK_OFF)
    return bool(closes and rival.manifold == best.manifold)
