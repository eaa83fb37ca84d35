"""The player node: a replay's stand-in for the simulator, in lockstep with flight software."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import closing, nullcontext

from lander_core.signals import Cycle, Event
from lander_ros import graph
from lander_ros.cycle_publisher import CyclePublisher
from lander_ros.engine_inbox import EngineInbox
from lander_ros.event_relay import EventCollector
from lander_ros.heartbeat import PERIOD_S
from lander_ros.node import LanderNode
from lander_ros.parameters import NodeParams
from lander_ros.process import reporting, ros_context
from lander_ros.wire import signals
from lander_ros.wire.topics import ENGINE_COMMAND
from lander_tools.replay.run import Outputs, Software, replay_on


class PlayerParams(NodeParams):
    bag: str = ""
    """The run folder or bag to replay."""
    topics: tuple[str, ...] = ()
    """SENSOR=TOPIC pairs, for a bag of sensors that goes through navigation alone."""
    out: str = ""
    """A new folder for the replayed outputs."""


class Player(LanderNode[PlayerParams]):
    role = graph.PLAYER
    settings_model = PlayerParams

    def set_up(self) -> None:
        present = {*self.settings.peers, *self.settings.replaced}
        self._roles = [role for role in graph.FLIGHT_SOFTWARE if role.name in present]
        self._heard = EventCollector(self)
        self._answers = [self.inbox(role.signature) for role in self._roles]
        self._engines = EngineInbox(self, ENGINE_COMMAND, (graph.CONTROL,))
        self._cycles = CyclePublisher(self)
        self._unsent: Cycle | None = None
        self._next_check_s = 0.0

    def advance(self) -> float | None:
        if self._unsent:
            with self.meter:
                self._cycles.publish(self._unsent)
            self.waiting_for = f"the answers to cycle {self._unsent.index}"
            self._unsent = None
        return None

    def software(self, check: Callable[[], object]) -> Software:
        return Software(lambda cycle: self.step(cycle, check), self._events)

    def _events(self) -> list[Event]:
        self.waiting_for = "the nodes' last events"
        while not self._heard.has_all(self.meter.cycles):
            self.spin_once()
        return self._heard.events

    def _answered(self, stamp_ns: int) -> bool:
        whole = all(inbox.holds(stamp_ns) for inbox in self._answers)
        return whole and not self._engines.awaits(stamp_ns)

    def step(self, cycle: Cycle, check: Callable[[], object]) -> Outputs:
        """`check` is called now and then, to raise if waiting has become pointless."""
        self._unsent = cycle
        while self._unsent or not self._answered(cycle.stamp_ns):
            self.spin_once()
            if time.monotonic() >= self._next_check_s:
                self._next_check_s = time.monotonic() + PERIOD_S
                check()
                for role, inbox in zip(self._roles, self._answers, strict=True):
                    for stamp_ns, _ in inbox:
                        self._cycles.note_answer(role, stamp_ns)
                self._cycles.await_answers()
        estimate, *others = (
            self.checked(role.signature, inbox.take(cycle.stamp_ns))
            for role, inbox in zip(self._roles, self._answers, strict=True)
        )
        if not others:
            return signals.read_estimate(estimate), None, None
        guidance, command = signals.read_guidance(others[0]), signals.read_command(others[1])
        self._engines.complete(command.actuation, cycle.stamp_ns)
        return signals.read_estimate(estimate), guidance, command


def main() -> None:
    with (
        reporting(graph.PLAYER) as (heartbeat, stop),
        ros_context(sys.argv) as context,
        closing(Player(context, sys.argv, heartbeat)) as player,
    ):

        def check() -> None:
            if stop:
                raise SystemExit

        settings = player.settings
        summary = replay_on(
            lambda *_: nullcontext(player.software(check)),
            settings.bag,
            settings.overrides,
            settings.out or None,
            scenario=settings.scenario,
            seed=player.seed,
            topics=settings.topics,
        )
        print(json.dumps(summary), flush=True)
        heartbeat.send(finished=True, identical=summary["identical"])
    sys.exit(int(summary["identical"] is False))


if __name__ == "__main__":
    main()
