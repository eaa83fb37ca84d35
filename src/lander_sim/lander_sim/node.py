"""The simulator node: publishes each cycle, and steps when it has the answer or time is up."""

import math
import time
from collections import deque
from dataclasses import asdict

import numpy as np
from rclpy.duration import Duration
from std_srvs.srv import SetBool, Trigger

from lander_core.assembly.flight_software import flight_software
from lander_core.params import NonNegative
from lander_core.signals import Command, Guidance, Result
from lander_ros import graph
from lander_ros.cycle_publisher import CyclePublisher
from lander_ros.display.transforms import TRUE_PREFIX
from lander_ros.display.truth import TruthDisplay
from lander_ros.engine_inbox import EngineInbox
from lander_ros.event_relay import EventCollector
from lander_ros.late_commands import CommandLatch
from lander_ros.live_transforms import LiveTransforms
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import run
from lander_ros.wire import signals, topics
from lander_ros.wire.events import findings_message
from lander_ros.wire.messages import Message, read_stamp
from lander_ros.wire.truth import truth_message
from lander_sim.simulator import Simulator

MAX_UNRECORDED_CYCLES = 50  # well inside the topics' depth, so that a slow disk loses nothing


class SimulatorParams(NodeParams):
    rate: NonNegative = 0.0
    """Multiple of real time. 0 is unlimited in lockstep, and real time without it. It may be
    set in flight."""
    start_paused: bool = False
    """Publish nothing until `pause` is released or `step` is called."""
    max_command_age_s: NonNegative = 0.2
    """Without lockstep: an older command is stale, and closes the thrusters."""
    engine_hold_s: NonNegative = 1.0
    """Without lockstep: the engine keeps its throttle until the last command is this old."""


class SimulatorNode(LanderNode[SimulatorParams]):
    role = graph.SIMULATOR
    settings_model = SimulatorParams
    changeable = ("rate",)

    def set_up(self) -> None:
        settings = self.settings
        self._simulator = Simulator(self.scenario, self.seed)
        self._latch = CommandLatch(settings.max_command_age_s, settings.engine_hold_s)
        onboard = flight_software(self.scenario, self.seed).onboard
        self._site = onboard.site
        self._display = TruthDisplay(self.scenario, self.seed, onboard, self.wanted)
        self._guidance: Guidance | None = None
        self._command: Command | None = None
        self._cycles_allowed = 0.0 if settings.start_paused else math.inf
        self._recorded = 0.0 if graph.RECORDER.name in settings.peers else math.inf
        self._began_s = 0.0  # wall time at which the last cycle was due
        self._cycle_s = 0.0  # how long it lasted, in simulated time
        self._sent_s: float | None = None  # wall time at which the unanswered cycle went out
        self._result: Result | None = None
        self._heard = EventCollector(self)
        self.subscribe(topics.GUIDANCE, self._on_guidance)
        self._engines = EngineInbox(self, topics.ENGINE_COMMAND, (graph.CONTROL,))
        self._unpaired: deque[Command] = deque(maxlen=topics.COMMAND.depth)
        self.subscribe(topics.COMMAND, self._on_command)
        if settings.replaced:
            self.subscribe(topics.ESTIMATE, self._on_estimate)
        self.subscribe(graph.RECORDED, self._on_recorded)
        self.ros.create_service(SetBool, "pause", self._pause)
        self.ros.create_service(Trigger, "step", self._step_once)
        self.advertise(topics.TRUTH, topics.FINDINGS, topics.RESULT, topics.DIAGNOSTICS)
        self.advertise(*topics.OF_TRUTH)
        self._transforms = LiveTransforms(self, onboard, TRUE_PREFIX)
        self._cycles = CyclePublisher(self)

    @property
    def _rate(self) -> float:
        return self.settings.rate or (math.inf if self.settings.lockstep else 1.0)

    def advance(self) -> float | None:
        while self._unpaired and not self._engines.awaits(self._unpaired[0].stamp_ns):
            self._accept(self._unpaired.popleft())
        if self._sent_s is not None:
            if (left_s := self._time_to_answer_s(self._sent_s)) > 0.0:
                self._cycles.await_answers()
                return left_s
            self._step()
        if not self._simulator.ended:
            return self._send()
        self.waiting_for = "the nodes' last events"
        if self._result is None and self._heard.has_all(self._simulator.cycle.index + 1):
            self._result = self._conclude()
        if self._result:
            self._await_recorder(self._result)
        return None

    def progress(self) -> dict[str, object]:
        if self._guidance is None:
            return {}
        truth = self._simulator.truth
        over_ground = self.scenario.planet.ground_velocity(
            truth.position_inertial, truth.velocity_inertial
        )
        phase = self._guidance.phase
        speed = float(np.linalg.norm(over_ground))
        return {"progress": [truth.stamp_ns / 1e9, phase, float(truth.altitude_m), speed]}

    def _send(self) -> float | None:
        cycle, now_s = self._simulator.cycle, time.monotonic()
        self.waiting_for = ""
        if cycle.index > self._recorded + MAX_UNRECORDED_CYCLES:
            self.waiting_for = "the recorder"
            return None
        if not self._cycles_allowed:
            return None
        if now_s < (due_s := self._began_s + self._cycle_s / self._rate):
            return due_s - now_s
        self._cycles_allowed -= 1
        # A little lateness is made up, but not a pause or a compilation.
        self._began_s, self._sent_s = max(due_s, now_s - 0.02), now_s
        self._cycles.publish(cycle)
        truth = self._simulator.truth
        if self.wanted(topics.TRUTH):
            self.publish(topics.TRUTH, truth_message(truth))
        self._transforms.update(truth.stamp_ns / 1e9, truth)
        self.publish_all(self._display.update(truth, cycle.applied))
        return self._time_to_answer_s(now_s)

    def _time_to_answer_s(self, sent_s: float) -> float:
        """Even without lockstep the first cycle waits, since the nodes compile in it."""
        guidance, command = self._guidance, self._command
        if guidance and command and guidance.stamp_ns == command.stamp_ns == self.stamp_ns:
            return 0.0
        self.waiting_for = f"the guidance and command of cycle {self._simulator.cycle.index}"
        if self.settings.lockstep or not (guidance and command):
            return math.inf
        return sent_s + self.scenario.vehicle.cycle_s / self._rate - time.monotonic()

    def _step(self) -> None:
        assert self._guidance and self._command
        command = self._command
        if not self.settings.lockstep:
            command, trouble = self._latch.resolve(command, self.stamp_ns)
            if trouble:
                self.count(trouble)
        with self.meter:
            self._simulator.step(self._guidance, command)
        self._sent_s = None
        self._cycle_s = command.cycle_ns / 1e9

    def _conclude(self) -> Result:
        result = self._simulator.conclude(self._heard.events, self._heard.retargets)
        self.report_diagnostics()
        self.publish_all(self._display.finish(self._simulator.truth))
        self.publish(topics.FINDINGS, findings_message(result))
        self.publish(topics.RESULT, signals.result_message(result))
        self.heartbeat.send(result=asdict(result))
        self.ros.get_logger().info(
            f"{result.outcome} after {result.duration_s:.1f} s, digest {result.digest}. "
            + result.reason
        )
        return result

    def _await_recorder(self, result: Result) -> None:
        self.waiting_for = "the recorder to close its bag"
        if self._recorded > result.cycles:
            publisher = self.publishers[topics.RESULT]
            if publisher.get_subscription_count() > int(self._recorded < math.inf):
                publisher.wait_for_all_acked(Duration(seconds=1))  # someone else listens
            self.finished, self.exit_status = True, int(not result.succeeded)

    def _on_estimate(self, message: Message) -> None:
        self._cycles.note_answer(graph.NAVIGATION, read_stamp(message))

    def _on_guidance(self, message: Message) -> None:
        guidance = signals.read_guidance(self.checked(topics.GUIDANCE, message))
        self._cycles.note_answer(graph.GUIDANCE, guidance.stamp_ns)
        if not guidance.site.position_fixed.any():
            guidance.site = self._site
        if (self._guidance.stamp_ns if self._guidance else 0) <= guidance.stamp_ns <= self.stamp_ns:
            self._guidance = guidance

    def _on_command(self, message: Message) -> None:
        vehicle = self.scenario.vehicle
        command = signals.read_command(self.checked(topics.COMMAND, message))
        self._cycles.note_answer(graph.CONTROL, command.stamp_ns)
        command.cycle_ns = command.cycle_ns or vehicle.cycle_ns
        if not command.actuation.on_times_ms.size:
            command.actuation.on_times_ms = np.zeros(len(vehicle.thrusters.layout), np.int64)
        self._unpaired.append(command)

    def _accept(self, command: Command) -> None:
        self._engines.complete(command.actuation, command.stamp_ns)
        newest_ns = self._command.stamp_ns if self._command else -1
        if newest_ns < command.stamp_ns <= self.stamp_ns:
            self._command = command
        else:
            self.count("commands_out_of_order")

    def _on_recorded(self, message: Message) -> None:
        self._recorded = max(self._recorded, message.data)

    def _pause(self, request: Message, response: Message) -> Message:
        self._cycles_allowed = 0.0 if request.data else math.inf
        response.success = True
        response.message = f"{'Paused' if request.data else 'Running'} at {self.stamp_ns / 1e9} s."
        return response

    def _step_once(self, _: Message, response: Message) -> Message:
        response.success = self._cycles_allowed < math.inf
        self._cycles_allowed += 1
        response.message = "One more cycle." if response.success else "Pause first."
        return response


def main() -> None:
    run(SimulatorNode)


if __name__ == "__main__":
    main()
