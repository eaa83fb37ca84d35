"""The control component: from an estimate and a demand to throttle and thruster on-times."""

import numpy as np

from lander_control.health.isolation import Isolation
from lander_control.health.monitor import CURED_CYCLES, MANIFOLD_LOST, STUCK_OFF, STUCK_ON
from lander_control.prediction import (
    BAD_BOUNDS,
    OVERPOWERED,
    VERDICT,
    control_state,
    observe,
    send,
)
from lander_core.assembly.flight_software import FlightSoftware
from lander_core.assembly.plugins import Choice
from lander_core.control import Allocator, AttitudeError, AttitudeLaw, PulseRequest
from lander_core.errors import InputError
from lander_core.maths.vector import FLOAT, Array
from lander_core.signals import (
    CYCLE_NS,
    MAX_CYCLE_S,
    Actuation,
    Command,
    Estimate,
    Event,
    Guidance,
)
from lander_core.vehicle import MAX_THRUSTERS

_NO_DELTA_V = np.zeros(3)
_BAD_BOUNDS = "returned bounds that are not numbers, or a lower bound above the upper"
_OVERPOWERED = "Control authority is lost: a disturbing torque exceeds what the thrusters can give."
_SYMPTOMS = {
    STUCK_ON: "seems to be stuck on",
    STUCK_OFF: "seems to give no thrust",
    MANIFOLD_LOST: "seems to have lost its feed",
}


class Controller:
    def __init__(self, software: FlightSoftware) -> None:
        onboard, control = software.onboard, software.control
        vehicle = onboard.vehicle
        plain = ("thrust_n", "isp_s", "min_throttle", "lag_s", "position_m")
        for engine in vehicle.main_engines:
            for key in engine.model_dump(exclude=set(plain), exclude_defaults=True):
                raise InputError(f"vehicle.engine.{key}: control cannot fly such an engine yet")
        if len(vehicle.engines) > 1:
            raise InputError("vehicle.engines: control cannot fly more than one engine yet")
        if vehicle.cycle_ns != CYCLE_NS:
            raise InputError("vehicle.cycle_s: control cannot fly any cycle but 0.2 s yet")
        self.events: list[Event] = []
        self._control = control
        self._layout = vehicle.thrusters.layout
        self._law: AttitudeLaw = control.attitude.build(onboard)
        self._allocator: Allocator = control.allocator.build(onboard)
        self._engine = vehicle.engine
        self._count = count = len(vehicle.thrusters.layout)
        self._shut = np.zeros(count)
        self._state = state = control_state(
            onboard, control.estimate_disturbance, control.monitor_health
        )
        self._bounds, self._drift = state["bounds"], state["drift"]
        self._delta_v = state["delta_v_body"]
        self._error = AttitudeError(state["q_target_body"], state["rate_error"])
        self._request = PulseRequest(
            self._bounds[0],
            self._bounds[1],
            state["linear"][:count],
            state["angular"][:count],
            state["available"][:count].view(bool),
        )
        self._isolation = Isolation(vehicle)
        self._reconfigure()

    def step(self, estimate: Estimate, guidance: Guidance) -> Command:
        demand, engine, isolation = guidance.demand, self._engine, self._isolation
        throttle, cutoff, delta_v = 0.0, float(demand.cutoff_s), demand.delta_v_inertial
        if engine is not None and demand.thrust_n > 0.0:
            throttle = float(demand.thrust_n) / engine.thrust_n
            if throttle > 1.0:
                throttle = 1.0
            elif throttle < engine.min_throttle:
                throttle = engine.min_throttle
        news = observe(
            self._state,
            estimate.time_s,
            estimate.mass_kg,
            estimate.released,
            estimate.q_inertial_body,
            estimate.rate_body,
            estimate.mean_rate_body,
            estimate.specific_force_body,
            demand.q_inertial_body,
            demand.rate_body,
            demand.angular_acceleration_body,
            _NO_DELTA_V if delta_v is None else delta_v,
            throttle,
            cutoff,
        )
        if news == VERDICT:
            self._isolate(estimate.stamp_ns, estimate.mass_kg)
        elif news == OVERPOWERED:
            self._warning = f"{isolation.warning} {_OVERPOWERED}".lstrip()

        cycle_ns = CYCLE_NS
        if demand.hold_attitude:
            self._request.delta_v_body = None if delta_v is None else self._delta_v
            self._request.axial_only = demand.axial_only
            times = self._ask_plugins()
        else:
            times = self._shut
            # A suspected fault is looked into at the full rate.
            if throttle == 0.0 and not news:
                cycle_ns = max(round(1e9 * min(demand.cycle_s, MAX_CYCLE_S)), CYCLE_NS)

        on_times_ms = np.empty(self._count, np.int64)
        flaw = send(self._state, times, throttle, cutoff, 1e-9 * cycle_ns, on_times_ms)
        if flaw == BAD_BOUNDS:
            raise self._control.attitude.failure(_BAD_BOUNDS)
        if flaw:
            raise self._control.allocator.failure("returned an on-time that is not a finite number")
        return Command(
            guidance.stamp_ns,
            Actuation(on_times_ms, throttle, cutoff, demand.release, isolation.closed_manifolds),
            cycle_ns,
            demand.trigger,
            isolation.isolated_thrusters,
            self._warning,
        )

    def _ask_plugins(self) -> Array:
        try:
            bounds = self._law.rate_bounds(self._error)
        except Exception as error:
            raise self._control.attitude.failure(error) from error
        if type(bounds) is not np.ndarray or bounds.dtype is not FLOAT or bounds.shape != (2, 3):
            bounds = _as_array(bounds, (2, 3), self._control.attitude)
        np.subtract(bounds, self._drift, self._bounds)
        try:
            times = self._allocator.on_times(self._request)
        except Exception as error:
            if not np.all(self._bounds[0] <= self._bounds[1]):
                raise self._control.attitude.failure(_BAD_BOUNDS) from error
            raise self._control.allocator.failure(error) from error
        shape = (self._count,)
        if type(times) is not np.ndarray or times.dtype is not FLOAT or times.shape != shape:
            times = _as_array(times, shape, self._control.allocator)
        return times

    def _isolate(self, stamp_ns: int, mass_kg: float) -> None:
        monitor = self._state["monitor"]
        kind, thruster = divmod(int(monitor["verdict"]), MAX_THRUSTERS)
        suspect = self._layout[thruster]
        text = f"Thruster {suspect.id}, on manifold {suspect.manifold}, {_SYMPTOMS[kind]}."
        self.events.append(Event(stamp_ns / 1e9, "control", text))
        self._isolation.add(kind, thruster, monitor["quiet_cycles"] < CURED_CYCLES, mass_kg)
        self._reconfigure()
        monitor["verdict"], monitor["last_suspect"] = -1, thruster
        for evidence in ("support", "hits", "any_hits", "quiet_cycles", "open_cycles"):
            monitor[evidence] = 0
        # Until the remedy has passed through the delays, the symptom is no news.
        monitor["blind_cycles"] = self._state["delay"] + 3

    def _reconfigure(self) -> None:
        state, isolation, count = self._state, self._isolation, self._count
        state["available"][:count] = isolation.available
        state["jammed"][:count] = isolation.jammed
        state["monitor"]["fed"][:count] = isolation.fed
        state["authority"] = isolation.torques.reshape(2, 3)
        state["overpowered_cycles"] = 0
        self._warning = isolation.warning


def _as_array(answer: object, shape: tuple[int, ...], choice: Choice) -> Array:
    """Accept any sequence of real numbers that has the right shape."""
    try:
        array = np.asarray(answer)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        found = type(answer).__name__
        raise choice.failure(f"returned a {found}; expected numbers of shape {shape}")
    if array.shape != shape:
        raise choice.failure(f"returned shape {array.shape}; expected {shape}")
    return np.array(array, float)
