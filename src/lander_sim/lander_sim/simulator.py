"""The simulator component: applies commands, reads the sensors and decides how a flight ends."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from lander_core.assembly.dispersion import draw
from lander_core.assembly.flight_software import build_models
from lander_core.assembly.timeline import timeline
from lander_core.errors import ComponentError, InputError
from lander_core.samples import Sample
from lander_core.scenario import Retarget, Scenario
from lander_core.signals import (
    CYCLE_NS,
    MAX_CYCLE_NS,
    Actuation,
    Command,
    Cycle,
    Event,
    Guidance,
    Outcome,
    Result,
)
from lander_core.truth import Goal, Sensor, Truth, World
from lander_sim.conforming import conform
from lander_sim.digest import Digest
from lander_sim.faults import SensorFaults, injected, valve_modes
from lander_sim.goals.final_state import final_figures
from lander_sim.log import FlightLog
from lander_sim.plant import Plant


class Simulator:
    """`cycle` and `truth` are those of the current cycle. Once it has `ended`, `conclude`."""

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        drawn = draw(scenario, seed)
        self.draws = drawn.values
        self._scenario = scenario = drawn.scenario
        models = build_models(scenario, "environment", seed or 0)
        world = World(scenario, seed=seed or 0, name="goal", **models)
        world.retargets.extend(scenario.retargets)
        self._world = world
        self._plant = Plant(world)
        if self.truth.altitude_m <= 0.0:
            depth = -self.truth.altitude_m
            raise InputError(f"start.altitude_m: the flight starts {depth:.1f} m under the ground")
        self._goal: Goal = scenario.goal.build(world)
        if not hasattr(self._goal, "lands"):
            raise scenario.goal.failure("needs a lands attribute: True or False.")
        self._sensors: dict[str, Sensor] = {
            name: choice.build(replace(world, name=f"sensor/{name}"))
            for name, choice in scenario.sensors.items()
        }
        self._sensor_faults = {
            name: SensorFaults(faults)
            for name in scenario.sensors
            if (faults := [fault for fault in scenario.faults if fault.sensor == name])
        }
        self._valve_faults = [fault for fault in scenario.faults if fault.sensor is None]
        self._closed_manifolds: tuple[int, ...] = ()
        self._digest = Digest()
        self._log = FlightLog()
        self._max_duration_ns = round(scenario.max_duration_s * 1e9)

        vehicle = scenario.vehicle
        idle = Actuation(np.zeros(len(vehicle.thrusters.layout), dtype=np.int64))
        self._shape = idle.on_times_ms.shape
        self._commands_in_transit = deque([idle] * vehicle.command_delay_cycles)
        self._readings_in_transit: deque[tuple[int, dict[str, Sample], Actuation]] = deque(
            (0, {}, idle) for _ in range(vehicle.measurement_delay_cycles)
        )
        self.cycle = self._deliver(0, idle, trigger="")
        self.ended = False
        self._claim: tuple[Outcome, str] = ("aborted", "The flight was stopped.")

    @property
    def truth(self) -> Truth:
        return self._plant.truth

    def step(self, guidance: Guidance, command: Command) -> None:
        """Take this cycle's outputs, and move on to the next cycle or to the end."""
        plant = self._plant
        self._check(command)
        self._digest.add(plant.truth, command)
        self._log.note(guidance, command)
        try:
            self._goal.observe(plant.truth, guidance, command)
        except Exception as error:
            raise self._scenario.goal.failure(error) from error
        if guidance.status == "aborted":
            self._end("aborted", guidance.demand.abort or "Guidance gave up.")
        elif guidance.status == "finished":
            self._end("completed")
        else:
            self._commands_in_transit.append(command.actuation)
            applied = self._commands_in_transit.popleft()
            if self._valve_faults or applied.closed_manifolds != self._closed_manifolds:
                self._set_valves(applied.closed_manifolds)
            plant.fly(applied, command.cycle_ns)
            if plant.grounded:
                self._end("landed")
            elif plant.truth.propellant_kg < 0.0:
                self._end("out_of_propellant", f"The tank ran dry in phase '{guidance.phase}'.")
            elif plant.truth.stamp_ns >= self._max_duration_ns:
                self._end("aborted", f"max_duration_s passed in phase '{guidance.phase}'.")
            else:
                self.cycle = self._deliver(self.cycle.index + 1, applied, command.trigger)

    def _check(self, command: Command) -> None:
        """A user's own control node may send anything."""
        actuation = command.actuation
        if actuation.on_times_ms.shape != self._shape:
            problem = f"{actuation.on_times_ms.size} on-times for {self._shape[0]} thrusters"
        elif not (0.0 <= actuation.throttle <= 1.0 and actuation.cutoff_s >= 0.0):
            problem = f"throttle {actuation.throttle} with cutoff {actuation.cutoff_s} s"
        elif not CYCLE_NS <= command.cycle_ns <= MAX_CYCLE_NS:
            problem = f"a cycle of {command.cycle_ns / 1e9} s"
        elif command.trigger and command.trigger not in self._sensors:
            raise InputError(f"sensors: guidance needs a sensor named '{command.trigger}'")
        else:
            return
        raise ComponentError(f"lander_control sent an impossible command: {problem}.")

    def _set_valves(self, closed_manifolds: tuple[int, ...]) -> None:
        layout = self._scenario.vehicle.thrusters.layout
        self._closed_manifolds = closed_manifolds
        self._plant.actuators["mode"][: len(layout)] = valve_modes(
            layout, self._valve_faults, closed_manifolds, self.truth.stamp_ns
        )

    def _deliver(self, index: int, applied: Actuation, trigger: str) -> Cycle:
        truth = self._plant.truth
        samples = {}
        for name, sensor in self._sensors.items():
            try:
                sample = sensor.measure(truth, name == trigger)
                if sample is None:
                    continue
                if type(sample) is not sensor.sample_type:
                    raise ComponentError("it returned no sample of its sample_type")
                conform(sample)
            except Exception as error:
                raise self._scenario.sensors[name].failure(error) from error
            if name in self._sensor_faults:
                sample = self._sensor_faults[name].apply(sample, truth.stamp_ns)
            if sample is not None:
                samples[name] = sample
        self._readings_in_transit.append((truth.stamp_ns, samples, applied))
        return Cycle(index, truth.stamp_ns, *self._readings_in_transit.popleft())

    def _end(self, outcome: Outcome, reason: str = "") -> None:
        """`landed` and `completed` are only claims here: the goal has the last word."""
        self.ended, self._claim = True, (outcome, reason)

    def conclude(self, events: Iterable[Event] = (), retargets: Iterable[Retarget] = ()) -> Result:
        """Judge the flight, given the flight software's events and the retargets by service."""
        truth, (outcome, reason) = self.truth, self._claim
        self._world.retargets.extend(retargets)
        try:
            verdict = self._goal.judge(truth)
        except Exception as error:
            raise self._scenario.goal.failure(error) from error
        if outcome == "landed" and not self._goal.lands:
            outcome, reason = "crashed", "The vehicle hit the ground."
        elif outcome == "completed" and self._goal.lands:
            outcome, reason = "aborted", f"The last phase ended {truth.altitude_m:.1f} m up."
        elif not reason and verdict.failure:
            outcome = verdict.outcome or ("crashed" if outcome == "landed" else "aborted")
            reason = verdict.failure
        metrics = verdict.metrics | final_figures(
            self._scenario.planet, truth, not self._plant.grounded, self._goal.lands
        )
        faults = [
            injected(fault, fault.at_s)
            for fault in self._scenario.faults
            if round(fault.at_s * 1e9) <= self.cycle.stamp_ns
        ]
        return Result(
            outcome=outcome,
            reason=reason,
            cycles=self.cycle.index + 1,
            duration_s=truth.stamp_ns / 1e9,
            propellant_kg=self._scenario.vehicle.propellant_kg - max(truth.propellant_kg, 0.0),
            digest=self._digest.text(),
            metrics={name: float(value) for name, value in metrics.items()},
            phase_starts_s=self._log.phase_starts_s,
            warnings=self._log.warnings(),
            events=timeline([*faults, *events, *self._log.events()]),
            limits=verdict.limits,
        )
