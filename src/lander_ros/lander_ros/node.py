"""The base of every node: parameters, topics, start-up, diagnostics and the loop."""

import time
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Generic, TypeVar

from rclpy.context import Context
from rclpy.duration import Infinite
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from lander_core.assembly.plugin_files import load_plugin_files
from lander_core.compiled import linker
from lander_core.compiled.jit import compiler
from lander_core.errors import ComponentError
from lander_core.loading import load_scenario
from lander_ros import graph
from lander_ros.display.status import diagnostics, status
from lander_ros.heartbeat import PERIOD_S, Heartbeat
from lander_ros.inbox import Inbox
from lander_ros.matching import owners, refuse_rival, unmatched
from lander_ros.meter import Meter
from lander_ros.parameters import NodeParams, Parameters
from lander_ros.settings import shown_settings
from lander_ros.wire import topics
from lander_ros.wire.cdr import decode, encode
from lander_ros.wire.checks import first_fault
from lander_ros.wire.messages import Message
from lander_ros.wire.topics import Topic

Settings = TypeVar("Settings", bound=NodeParams)

DIAGNOSTICS_PERIOD_S = 1.0
PATIENCE_S = 10.0  # between log lines on what the node waits for
SETTLE_S = 1.0  # for the matches between other people's nodes and ours, which we cannot see
AFTER_RESULT_S = 1.0
_MATCH_POLL_S = 0.02
_SUBSCRIPTION_DEPTH = 1000


def message_class(type_name: str) -> Any:
    """rclpy's, by which a publisher or a subscription knows its type."""
    package, kind, name = type_name.split("/")
    return getattr(import_module(f"{package}.{kind}"), name)


class LanderNode(Generic[Settings]):
    """Callbacks only queue messages. `advance` does the work, whenever something has happened."""

    role: ClassVar[graph.Role]
    settings_model: type[Settings]
    polls: ClassVar[bool] = False  # it calls `take_all`, and is not to be woken by each message
    changeable: ClassVar[tuple[str, ...]] = ()  # the settings that may be set in flight

    def __init__(self, context: Context, arguments: Sequence[str], heartbeat: Heartbeat) -> None:
        self.ros = Node(self.role.executable, context=context)
        self._parameters = Parameters(self.ros, self.settings_model, arguments)
        self.seed = None if self.settings.seed < 0 else self.settings.seed
        load_plugin_files(self.settings.plugins).use()
        overrides = [*self.settings.overrides, *self._parameters.overrides]
        self.scenario = load_scenario(self.settings.scenario, overrides)
        self._parameters.declare(shown_settings(self.scenario, self.role.sections), self.changeable)
        self.heartbeat = heartbeat
        self.meter = Meter()
        self.stamp_ns = 0
        self.counts: dict[str, int] = {}  # of things that went wrong, for the diagnostics
        self.waiting_for = ""
        self.finished = False
        self.exit_status = 0
        self.publishers: dict[Topic, Publisher] = {}
        # Only whoever starts a whole flight names its first node, and knows which nodes are ours.
        peers = set(self.settings.peers) - set(self.settings.replaced)
        whole = peers & {graph.SIMULATOR.name, graph.PLAYER.name}
        self._trusted = {graph.ROLES[name].signature.name for name in peers if whole}
        self._opening: list[tuple[Topic, Message]] = []
        self._slow = True
        self._matched = False
        self._result_s = float("inf")  # when someone else's simulator ended the flight
        self._match_s: float | None = None
        self._next_beat_s = self._next_diagnostics_s = 0.0
        self._counts_reported: dict[str, int] = {}
        self._last_wait = ((0, ""), 0.0)
        self._executor = (
            SingleThreadedExecutor(context=context) if self.polls else _executor(context)
        )
        compiler.observers.append(self._on_compiling)
        linker.side_by_side = False
        self.set_up()
        if graph.SIMULATOR.name in self.settings.replaced and self.role in graph.FLIGHT_SOFTWARE:
            self.subscribe(topics.RESULT, self._stop_soon)
        self._executor.add_node(self.ros)
        self._slow = find_spec("numba") is None

    @property
    def settings(self) -> Settings:
        return self._parameters.values

    def set_up(self) -> None:
        """Build the component, then its subscriptions, and its publishers last of all."""
        raise NotImplementedError

    def advance(self) -> float | None:
        """Do what can be done now. Return the seconds until a deadline, if there is one."""
        raise NotImplementedError

    def close(self) -> None:
        self.heartbeat.send(cpu_s=self.meter.loop_cpu_s(), **self.meter.compute_ms())
        compiler.observers.remove(self._on_compiling)
        self._executor.shutdown()
        self.ros.destroy_node()

    def spin_once(self) -> None:
        deadline_s = self.advance() if self._matched else self._match()
        now_s = time.monotonic()
        if now_s >= self._next_beat_s:
            self._next_beat_s = now_s + PERIOD_S
            self._beat(now_s)
        if not self.finished:
            timeout_s = PERIOD_S if deadline_s is None else min(max(deadline_s, 0.0), PERIOD_S)
            self._executor.spin_once(timeout_s)

    def subscribe(
        self,
        topic: Topic,
        callback: Callable[[Message], None],
        reliable: bool = True,
        raw: bool = False,
    ) -> None:
        """Volatile, so that any publisher will do. A `raw` callback is handed the bytes."""
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=_SUBSCRIPTION_DEPTH, reliability=reliability)
        receive = callback if raw else lambda data: callback(decode(topic.type, data))
        self.ros.create_subscription(message_class(topic.type), topic.name, receive, qos, raw=True)

    def take_all(self) -> None:
        """Hand every message that waits to its callback."""
        for subscription in self.ros.subscriptions:
            with subscription.handle:
                take = subscription.handle.take_message
                while taken := take(subscription.msg_type, subscription.raw):
                    subscription.callback(taken[0])

    def inbox(self, topic: Topic, reliable: bool = True) -> Inbox:
        inbox = Inbox()
        self.subscribe(topic, inbox.receive, reliable)
        return inbox

    def advertise(self, *advertised: Topic) -> None:
        for topic in advertised:
            kept = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
            # The limits are the defaults, spelt out so that `unmatched` can compare them.
            qos = QoSProfile(
                depth=topic.depth,
                durability=kept,
                deadline=Infinite,
                liveliness_lease_duration=Infinite,
            )
            message_type = message_class(topic.type)
            self.publishers[topic] = self.ros.create_publisher(message_type, topic.name, qos)

    def publish(self, topic: Topic, message: Message) -> None:
        self.publishers[topic].publish(encode(message))

    def publish_all(self, due: Iterable[tuple[Topic, Message]]) -> None:
        for topic, message in due:
            self.publishers[topic].publish(encode(message))

    def publish_at_start(self, due: Iterable[tuple[Topic, Message]]) -> None:
        """Once the peers have subscribed."""
        self._opening += due

    def wanted(self, topic: Topic) -> bool:
        return bool(self.publishers[topic].get_subscription_count())

    def checked(self, topic: Topic, message: Message) -> Message:
        """An estimate, guidance or command, if it is fit to be obeyed."""
        if topic.name not in self._trusted and (
            fault := first_fault(topic, message, self.scenario.vehicle)
        ):
            raise self.blame(topic, fault)
        return message

    def blame(self, topic: Topic, fault: str) -> ComponentError:
        senders = owners(self.ros.get_publishers_info_by_topic(topic.name))
        names = sorted(f"{namespace.rstrip('/')}/{name}" for namespace, name in senders)
        sender = f"The node {' or '.join(names)}" if names else "A node"
        return ComponentError(f"{sender} sent a bad message on {topic.name}: {fault}.")

    def count(self, event: str) -> None:
        self.counts[event] = self.counts.get(event, 0) + 1

    def progress(self) -> dict[str, object]:
        """More fields for the heartbeat."""
        return {}

    def _match(self) -> float | None:
        refuse_rival(self.ros, self.role)
        peers = [graph.ROLES[name] for name in self.settings.peers if name != self.role.name]
        replaced = [graph.ROLES[name] for name in self.settings.replaced]
        peers = [role for role in peers if role not in replaced]
        self.waiting_for = next(unmatched(self.ros, self.publishers, peers, replaced), "")
        if self.waiting_for:
            self._match_s = None
            return _MATCH_POLL_S
        self._match_s = self._match_s or time.monotonic()
        settle_s = SETTLE_S if replaced and self.role.signature is topics.CYCLE else 0.0
        self._matched = time.monotonic() >= self._match_s + settle_s
        if not self._matched:
            return _MATCH_POLL_S
        self.publish_all(self._opening)
        return 0.0

    def _on_compiling(self, compiling: bool) -> None:
        self.heartbeat.send(slow=compiling or self._slow)

    def _stop_soon(self, _: Message) -> None:
        """With no simulator of ours, nothing else would end the launch."""
        self._result_s = time.monotonic()

    def _beat(self, now_s: float) -> None:
        wait = (self.meter.cycles, self.waiting_for)
        self.heartbeat.send(slow=self._slow, cycles=wait[0], waiting_for=wait[1], **self.progress())
        if wait != self._last_wait[0]:
            self._last_wait = (wait, now_s)
        elif self.waiting_for and now_s > self._last_wait[1] + PATIENCE_S:
            self._last_wait = (wait, now_s)
            self.ros.get_logger().info(f"Waiting for {self.waiting_for}.")
        # A bag's result may overtake its last cycles.
        self.finished |= now_s > max(self._result_s, self._last_wait[1]) + AFTER_RESULT_S
        if self._matched and now_s >= self._next_diagnostics_s:
            self._next_diagnostics_s = now_s + DIAGNOSTICS_PERIOD_S
            self.report_diagnostics()

    def report_diagnostics(self) -> None:
        """It warns if a count has risen since the last report."""
        if topics.DIAGNOSTICS not in self.publishers:
            return
        risen = [name for name, n in self.counts.items() if n > self._counts_reported.get(name, 0)]
        self._counts_reported = dict(self.counts)
        compute = {name: f"{value:.3f}" for name, value in self.meter.compute_ms().items()}
        values = {"cycles": self.meter.cycles, **compute, **self.counts}
        text = ", ".join(risen) or "ok"
        report = status(f"{self.role.name}: node", int(bool(risen)), text, values)
        self.publish(topics.DIAGNOSTICS, diagnostics(self.stamp_ns, [report]))


def _executor(context: Context) -> Any:
    """The default executor rebuilds its wait set in Python for every message."""
    if find_spec("rclpy.experimental"):  # from rclpy 7.1.5
        return import_module("rclpy.experimental").EventsExecutor(context=context)
    return SingleThreadedExecutor(context=context)
