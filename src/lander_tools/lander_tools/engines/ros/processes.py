"""Starts a flight's nodes apart from every other flight, and leaves none behind."""

import json
import os
import signal
import socket
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from lander_core.errors import ComponentError
from lander_ros import graph
from lander_tools.engines.ros.forking import Forked, ForkServer
from lander_tools.engines.ros.watch import POLL_S, Watch

MAX_FLIGHTS = 100  # higher domains would use ports that Linux hands out to anyone
GRACE_S = 2.0
RECORDER_GRACE_S = 10.0


class Nodes:
    """Made by `supervised`."""

    def __init__(self, folder: Path, watch: Watch, slot: int, claim: socket.socket) -> None:
        self.folder = folder
        self.watch = watch
        self.namespace = f"/lander_{slot}"
        # One domain discovers only 32 processes on loopback, so flights also spread over domains.
        self.domain = None if os.environ.get("ROS_DOMAIN_ID") else slot
        self._claim = claim
        self._server: ForkServer | None = None
        self._processes: dict[graph.Role, Forked] = {}

    def arguments(self, parameters: Mapping[str, object]) -> list[str]:
        """JSON is YAML with every text in quotes, so ROS cannot take one for a number."""
        words = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        words += ["--disable-stdout-logs", "--disable-external-lib-logs"]
        for name, value in parameters.items():
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return words

    def start(self, role: graph.Role, parameters: Mapping[str, object]) -> None:
        own = self.watch.environment(role)
        self._server = self._server or ForkServer(self._environment() | own, self._claim.fileno())
        self._processes[role] = self._server.fork(
            role.executable, role.module, self.arguments(parameters), own
        )

    def check(self) -> bool:
        """Whether the run is over. Raises if a node has failed."""
        if self._server:
            self._server.check()
        return self.watch.check(self._processes)

    def stop(self) -> None:
        server, self._server = self._server, None
        if server is None:
            return
        with closing(server):
            for process in self._processes.values():
                process.signal(signal.SIGTERM)
            started_s = time.monotonic()
            for role, process in self._processes.items():
                grace_s = RECORDER_GRACE_S if role is graph.RECORDER else GRACE_S
                while process.poll() is None and time.monotonic() < started_s + grace_s:
                    self.watch.report(role)
                    server.listen(POLL_S)

    def _environment(self) -> dict[str, str]:
        environment = {**os.environ, "PYTHONSAFEPATH": "1"}
        # The ROS wheels add their libraries to the path unless they find this mark, which may
        # have come from another environment.
        environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
        if self.domain is not None:
            environment["ROS_DOMAIN_ID"] = str(self.domain)
        return environment


@contextmanager
def supervised(roles: tuple[graph.Role, ...]) -> Iterator[Nodes]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="lander-")))
        claim = stack.enter_context(socket.socket(socket.AF_UNIX))
        watch = stack.enter_context(closing(Watch(folder, roles)))
        nodes = Nodes(folder, watch, _claim_slot(claim), claim)
        stack.callback(nodes.stop)
        yield nodes


def _claim_slot(claim: socket.socket) -> int:
    """An abstract socket name is a lock that lasts until the last process that holds it ends."""
    for slot in range(MAX_FLIGHTS):
        with suppress(OSError):
            claim.bind(f"\0lander-flight-{slot}")
            return slot
    raise ComponentError(f"The ros engine runs at most {MAX_FLIGHTS} flights at once.")
