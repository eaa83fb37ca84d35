"""The simulator component: applies commands, reads the sensors and decides how a flight ends."""

import math
from collections.abc import Iterable
from typing import Any

from lander_core.assembly.dispersion import draw
from lander_core.assembly.flight_software import build_models
from lander_core.assembly.timeline import timeline
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import RUNNING
from lander_core.compiled.loop import Loop
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import STOP, Stage, stage_of
from lander_core.errors import ComponentError
from lander_core.scenario import Retarget, Scenario
from lander_core.signals import (
    MAX_CYCLE_NS,
    Command,
    Cycle,
    EngineCommand,
    Event,
    Guidance,
    Outcome,
    Result,
)
from lander_core.truth import Goal, Truth, Verdict, World
from lander_sim.body.start import with_true_vehicle
from lander_sim.body.touchdown import at_touchdown, judge_legs
from lander_sim.digest import Digest
from lander_sim.faults import Schedule
from lander_sim.goals.final_state import final_figures
from lander_sim.goals.passive import Passive
from lander_sim.log import FlightLog
from lander_sim.plant import Plant
from lander_sim.sensing import sensing_stages
from lander_sim.valves import Valves


class Simulator:
    """`sensing` begins a cycle, and `acting` ends it. Once the flight has `ended`, `conclude`."""

    def __init__(self, scenario: Scenario, seed: int | None = None, bus: Bus | None = None) -> None:
        drawn = draw(scenario, seed)
        self.draws = drawn.values
        self._scenario = scenario = with_true_vehicle(drawn.scenario)
        models = build_models(scenario, "environment", seed or 0)
        world = World(scenario, seed=seed or 0, name="goal", **models)
        world.retargets.extend(scenario.retargets)
        self._world = world
        self._bus = bus or Bus(scenario.vehicle, scenario.sensors)
        self.scene = Scene(self._bus)
        self._plant = Plant(world, self.scene)
        self._goal: Goal = scenario.goal.build(world)
        if not hasattr(self._goal, "lands"):
            raise scenario.goal.failure("needs a lands attribute: True or False.")
        self._schedule = schedule = Schedule(scenario.faults)
        schedule.watch(self._plant.leak, "vehicle")
        self._valves = Valves(scenario, self._plant.actuators, schedule)
        self._digest = Digest()
        self._log = FlightLog()
        limits = record(max_duration_ns=round(scenario.max_duration_s * 1e9))
        self._passive = isinstance(self._goal, Passive)
        if self._passive:
            self._plant.stop_at(limits.max_duration_ns)
        self.sensing = sensing_stages(world, schedule)
        self.acting = [
            self._digest.stage,
            self._log.stage,
            stage_of(self._goal, scenario.goal.failure, _goal_adaptor, SCENE),
            Stage(_await_last_phase, attend=self._end_mission, on=SCENE),
            *schedule.acting,
            self._valves.stage,
            self._plant.stage,
            Stage(_await_end, limits, self._end_flight, on=SCENE),
        ]
        self._loop: Loop | None = None
        self._cycle: Cycle | None = None
        self.ended = False
        self._claim: tuple[Outcome, str] = ("aborted", "The flight was stopped.")

    @property
    def truth(self) -> Truth:
        return self.scene.read_truth()

    @property
    def cycle(self) -> Cycle:
        """The current one, for a caller of `step`."""
        if self._cycle is None:
            Loop(self.sensing, self.scene).run()
            self._cycle = self._bus.read_cycle()
        return self._cycle

    def step(self, guidance: Guidance, command: Command) -> None:
        """Take this cycle's outputs, and move on to the next cycle or to the end."""
        self._check(command)
        self._bus.write_guidance(guidance)
        self._bus.write_command(command)
        self._loop = self._loop or Loop([*self.acting, *self.sensing], self.scene)
        self._loop.run()
        self._cycle = self._bus.read_cycle()

    def _check(self, command: Command) -> None:
        """A user's own control node may send anything."""
        actuation, vehicle = command.actuation, self._scenario.vehicle
        count = len(self.cycle.applied.on_times_ms)
        if actuation.on_times_ms.shape != (count,):
            problem = f"{actuation.on_times_ms.size} on-times for {count} thrusters"
        elif not (0.0 <= actuation.throttle <= 1.0 and actuation.cutoff_s >= 0.0):
            problem = f"throttle {actuation.throttle} with cutoff {actuation.cutoff_s} s"
        elif len(actuation.engines) not in (0, len(vehicle.main_engines)):
            problem = f"orders for {len(actuation.engines)} engines of {len(vehicle.main_engines)}"
        elif not (0.0 <= actuation.shortfall <= 1.0 and all(map(_possible, actuation.engines))):
            problem = f"{actuation.engines} with a shortfall of {actuation.shortfall}"
        elif not vehicle.cycle_ns <= command.cycle_ns <= MAX_CYCLE_NS:
            problem = f"a cycle of {command.cycle_ns / 1e9} s"
        else:
            return
        raise ComponentError(f"lander_control sent an impossible command: {problem}.")

    def _end_mission(self, _: Scene) -> int:
        if self._touched_down():  # what remains is up to the legs
            return NEXT
        guidance = self._bus.read_guidance()
        if guidance.status == "aborted":
            return self._end("aborted", guidance.demand.abort or "Guidance gave up.")
        return self._end("completed")

    def _end_flight(self, scene: Scene) -> int:
        phase = self._bus.read_guidance().phase
        if scene.record.grounded:
            return self._end("landed")
        if scene.record.truth.propellant_kg < 0.0:
            return self._end("out_of_propellant", f"The tank ran dry in phase '{phase}'.")
        if self._passive:
            return self._end("completed")
        return self._end("aborted", f"max_duration_s passed in phase '{phase}'.")

    def _touched_down(self) -> bool:
        return bool(self._plant.gear and self._plant.gear.state.touchdown.happened)

    def _end(self, outcome: Outcome, reason: str = "") -> int:
        """`landed` and `completed` are only claims here: the goal has the last word."""
        self.ended, self._claim = True, (outcome, reason)
        return STOP

    def conclude(self, events: Iterable[Event] = (), retargets: Iterable[Retarget] = ()) -> Result:
        """Judge the flight, given the flight software's events and the retargets by service."""
        truth, (outcome, reason) = self.truth, self._claim
        last = self._bus.read_cycle()
        self._world.retargets.extend(retargets)
        gear = self._plant.gear
        legs = judge_legs(gear, truth) if gear else Verdict()
        try:
            verdict = self._goal.judge(at_touchdown(gear, truth) if gear else truth)
        except Exception as error:
            raise self._scenario.goal.failure(error) from error
        if legs.failure:
            outcome, reason = "crashed", f"{legs.failure} {verdict.failure}".strip()
        elif outcome == "landed" and not (self._goal.lands or (self._passive and gear)):
            outcome, reason = "crashed", "The vehicle hit the ground."
        elif outcome == "completed" and self._goal.lands:
            outcome, reason = "aborted", f"The last phase ended {truth.altitude_m:.1f} m up."
        elif not reason and verdict.failure:
            outcome = verdict.outcome or ("crashed" if outcome == "landed" else "aborted")
            reason = verdict.failure
        aloft = not (self.scene.record.grounded or self.scene.record.pads or self._touched_down())
        final = final_figures(self._scenario.planet, truth, aloft, self._goal.lands)
        metrics = verdict.metrics | legs.metrics | final
        return Result(
            outcome=outcome,
            reason=reason,
            cycles=last.index + 1,
            duration_s=truth.stamp_ns / 1e9,
            propellant_kg=self._scenario.vehicle.propellant_kg - max(truth.propellant_kg, 0.0),
            digest=self._digest.text(),
            metrics={name: float(value) for name, value in metrics.items()},
            phase_starts_s=self._log.phase_starts_s,
            warnings=self._log.warnings(),
            events=timeline([*self._schedule.events, *events, *self._log.events()]),
            limits=verdict.limits | legs.limits,
        )


def _possible(order: EngineCommand) -> bool:
    return (
        0.0 <= order.throttle <= 1.0
        and order.cutoff_s >= 0.0
        and math.isfinite(sum(order.gimbal_rad))
    )


def _goal_adaptor(goal: Any) -> Stage:
    def attend(scene: Scene) -> None:
        goal.observe(scene.read_truth(), scene.bus.read_guidance(), scene.bus.read_command())

    return Stage(attend=attend, on=SCENE)


@kernel
def _await_last_phase(state: Record, scene: Record) -> int:
    return NEXT if bus_of(scene).guidance.status == RUNNING else ATTEND


@kernel
def _await_end(state: Record, scene: Record) -> int:
    truth = scene.truth
    over = scene.grounded or truth.propellant_kg < 0.0 or truth.stamp_ns >= state.max_duration_ns
    return ATTEND if over else NEXT
