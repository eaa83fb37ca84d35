"""These tests run real nodes over DDS. They skip only where no ROS wheels exist."""

import os
import platform
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from lander_ros import graph
from lander_tools.engines.ros import unavailable
from lander_tools.engines.ros.processes import supervised

PATIENCE_S = 240  # a new machine compiles the kernels first, perhaps under load


@pytest.fixture(autouse=True)
def _needs_ros():
    if reason := unavailable():
        supported = sys.platform == "linux" and platform.machine() == "x86_64"
        (pytest.fail if supported and sys.version_info < (3, 14) else pytest.skip)(reason)


@pytest.fixture
def hop():
    return Path(__file__).with_name("hop.yaml")


class Flight:
    """A `lander fly` in the background."""

    def __init__(self, folder, arguments, env):
        self.folder = folder
        command = [Path(sys.executable).with_name("lander"), "fly", "--engine", "ros", "--json"]
        self.process = subprocess.Popen(
            [*command, "--out", folder, *map(str, arguments)],
            env={**os.environ, **env},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def processes(self):
        """The ids of the fork server and of each node, by name."""
        (server,) = psutil.Process(self.process.pid).children()
        return {"server": server.pid} | {node.name(): node.pid for node in server.children()}

    def await_airborne(self):
        """Until the bag holds a chunk."""
        deadline = time.monotonic() + PATIENCE_S
        while not any(f.stat().st_size > 80_000 for f in self.folder.glob("bag/*.mcap")):
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.05)

    def finish(self):
        """The nodes share the pipes, so this returns only when they too have gone."""
        self.stdout, self.stderr = self.process.communicate(timeout=PATIENCE_S)
        return self.process.returncode


@pytest.fixture
def background(tmp_path):
    flights = []

    def start(*arguments, env=None):
        flights.append(Flight(tmp_path / f"run-{len(flights)}", arguments, env or {}))
        return flights[-1]

    yield start
    for flight in flights:
        if flight.process.poll() is None:
            flight.process.terminate()
            flight.finish()


class Probe:
    """A user's own node, in the namespace of some of ours."""

    def __init__(self, nodes, context):
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.node import Node

        self.nodes = nodes
        self.node = Node("probe", context=context, namespace=nodes.namespace)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def collect(self, topic):
        from lander_ros.node import message_class

        received = []
        self.node.create_subscription(message_class(topic.type), topic.name, received.append, 5000)
        return received

    def publisher(self, topic):
        from lander_ros.node import message_class

        return self.node.create_publisher(message_class(topic.type), topic.name, 5000)

    def spin_until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline
            self.nodes.check()
            self._executor.spin_once(0.05)

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        self.spin_until(lambda: time.monotonic() > end)

    def call(self, service, name, **request):
        client = self.node.create_client(service, name)
        self.spin_until(client.service_is_ready)
        future = client.call_async(service.Request(**request))
        self.spin_until(future.done)
        return future.result()


@pytest.fixture
def probe():
    """`probe({role: parameters}, scenario)` starts those nodes, and a node of the test's own."""
    with ExitStack() as stack:

        def start(parameters, scenario, replaced=(), seed=None):
            from lander_ros.process import ros_context

            nodes = stack.enter_context(supervised(tuple(parameters)))
            own = Probe(nodes, stack.enter_context(ros_context([], nodes.domain)))
            stack.callback(own.node.destroy_node)
            common = graph.common_parameters(scenario, seed, parameters, replaced)
            for role, values in parameters.items():
                nodes.start(role, common | values)
            return own

        yield start
