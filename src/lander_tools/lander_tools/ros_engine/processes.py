"""Starts a flight's nodes apart from every other flight, and leaves none behind."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from lander_core.errors import ComponentError
from lander_core.ros import graph
from lander_tools.ros_engine.watch import POLL_S, Watch

MAX_FLIGHTS = 100  # higher domains would use ports that Linux hands out to anyone
GRACE_S = 2.0
RECORDER_GRACE_S = 10.0
_STANDARD_ERROR = 2


class Nodes:
    """Made by `supervised`."""

    def __init__(self, folder: Path, watch: Watch, slot: int, claim: socket.socket) -> None:
        self.folder = folder
        self.watch = watch
        self.namespace = f"/lander_{slot}"
        # One domain discovers only 32 processes on loopback, so flights also spread over domains.
        self.domain = None if os.environ.get("ROS_DOMAIN_ID") else slot
        self._claim = claim
        self._processes: dict[graph.Role, subprocess.Popen[bytes]] = {}

    def arguments(self, parameters: Mapping[str, object]) -> list[str]:
        """JSON is YAML with every text in quotes, so ROS cannot take one for a number."""
        words = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        words += ["--disable-stdout-logs", "--disable-external-lib-logs"]
        for name, value in parameters.items():
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return words

    def start(self, role: graph.Role, parameters: Mapping[str, object]) -> None:
        environment = {**os.environ, **self.watch.environment(role), "PYTHONSAFEPATH": "1"}
        # The ROS wheels add their libraries to the path unless they find this mark, which may
        # have come from another environment.
        environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
        if self.domain is not None:
            environment["ROS_DOMAIN_ID"] = str(self.domain)
        # In its own session a node does not get the terminal's Ctrl-C, which is ours to handle.
        self._processes[role] = subprocess.Popen(
            [sys.executable, "-m", role.module, *self.arguments(parameters)],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=_STANDARD_ERROR,
            pass_fds=[self._claim.fileno()],
            start_new_session=True,
        )

    def check(self) -> bool:
        """Whether the run is over. Raises if a node has failed."""
        return self.watch.check(self._processes)

    def stop(self) -> None:
        try:
            self._signal(signal.SIGTERM)
            started_s = time.monotonic()
            for role, process in self._processes.items():
                grace_s = RECORDER_GRACE_S if role is graph.RECORDER else GRACE_S
                while process.poll() is None and time.monotonic() < started_s + grace_s:
                    self.watch.report(role)
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(POLL_S)
        finally:
            self._signal(signal.SIGKILL)
            for process in self._processes.values():
                process.wait()

    def _signal(self, number: signal.Signals) -> None:
        """To the whole group, which holds anything that a plugin has started."""
        for process in self._processes.values():
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, number)
                    os.killpg(process.pid, signal.SIGCONT)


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
