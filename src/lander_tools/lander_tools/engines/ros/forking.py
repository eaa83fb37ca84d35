"""Asks `fork_server.py` for node processes, and follows their ids and exit statuses."""

import json
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from lander_core.errors import ComponentError

_STANDARD_ERROR = 2
_CLOSING_S = 2.0
_SHARED_PACKAGES = tuple(
    f"lander_{name}"
    for name in ("core", "models", "ros.wire", "design", "sim", "nav", "guidance", "control")
)


@dataclass
class Forked:
    server: "ForkServer"
    pid: int
    status: int | None = None

    def poll(self) -> int | None:
        """The exit status, as `subprocess` gives it, or None while the node runs."""
        self.server.listen(0.0)
        return self.status

    def signal(self, number: signal.Signals) -> None:
        """To the whole group, which holds anything that a plugin has started."""
        if self.poll() is not None:
            return
        try:
            os.killpg(self.pid, number)
            os.killpg(self.pid, signal.SIGCONT)
        except ProcessLookupError:  # it has no group in its first moments
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


class ForkServer:
    """Fork every node before the first `listen`, from which on their exits are reported."""

    def __init__(self, environment: Mapping[str, str], inherited: int) -> None:
        """Every node has this environment, and holds the `inherited` file open."""
        self._events, theirs = os.pipe()
        # In its own session it does not get the terminal's Ctrl-C, which is ours to handle.
        self._process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.fork_server", str(theirs), *_shared_modules()],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=_STANDARD_ERROR,
            pass_fds=[inherited, theirs],
            start_new_session=True,
            bufsize=0,
        )
        os.close(theirs)
        assert self._process.stdin
        self._orders = self._process.stdin
        self._nodes: dict[int, Forked] = {}
        self._unread = b""

    def fork(
        self, name: str, module: str, arguments: Sequence[str], environment: Mapping[str, str]
    ) -> Forked:
        """As `python -m module`, with these additions to the environment."""
        order = {"name": name, "module": module, "arguments": arguments, "environment": environment}
        known = len(self._nodes)
        with suppress(BrokenPipeError):
            self._orders.write(json.dumps(order).encode() + b"\n")
        while len(self._nodes) == known:
            self.check()
            self._read(0.1)
        return list(self._nodes.values())[-1]

    def check(self) -> None:
        if status := self._process.poll():
            raise ComponentError(f"The process that starts the nodes died, with status {status}.")

    def listen(self, timeout_s: float) -> None:
        """Take in any news of the nodes, waiting this long for some."""
        self._orders.close()
        self._read(timeout_s)

    def close(self) -> None:
        """Kills any node that still runs, even one that an interrupted `fork` had asked for."""
        deadline = time.monotonic() + _CLOSING_S
        try:
            while True:
                self.listen(0.01)
                for node in list(self._nodes.values()):
                    node.signal(signal.SIGKILL)
                if self._process.poll() is not None or time.monotonic() > deadline:
                    break
        finally:
            self._process.kill()
            self._process.wait()
            os.close(self._events)

    def _read(self, timeout_s: float) -> None:
        poller = select.poll()
        poller.register(self._events, select.POLLIN)
        if not poller.poll(1e3 * timeout_s):
            return
        if not (data := os.read(self._events, 65536)):
            self._follow_orphans()
            time.sleep(timeout_s)
        *lines, self._unread = (self._unread + data).split(b"\n")
        for event in map(json.loads, lines):
            node = self._nodes.setdefault(event["pid"], Forked(self, event["pid"]))
            node.status = event.get("status")

    def _follow_orphans(self) -> None:
        """With the server gone, all that can be known of a node is that it has ended."""
        for node in self._nodes.values():
            if node.status is None and not os.path.exists(f"/proc/{node.pid}"):
                node.status = 1


def _shared_modules() -> list[str]:
    """Our modules that this process has needed for the scenario, which each node reads too."""
    return [
        name
        for name in list(sys.modules)
        if name.startswith(_SHARED_PACKAGES) and not name.endswith(".node")
    ]
