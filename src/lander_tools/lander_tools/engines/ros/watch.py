"""Follows the nodes' heartbeats, and names the node that fails, dies or hangs.

`lander fly` and the launch files both use it. A hang is judged on the time that a silent node
has spent computing or asleep. Time spent waiting for a core does not count, so load cannot
make a healthy node look hung.
"""

import json
import os
import signal
import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, Protocol

from lander_core.errors import ComponentError, InputError
from lander_ros import graph
from lander_ros.heartbeat import PIPE_VARIABLE

TIMEOUT_VARIABLE = "LANDER_HANG_TIMEOUT_S"
HANG_TIMEOUT_S = 10.0
SLOW_FACTOR = 30.0  # more CPU time for a node that is starting, compiling or without Numba
STALL_FACTOR = 3.0  # more time for a graph whose nodes all live, but which has stopped
POLL_S = 0.05
_LONGEST_POLL_S = 0.5  # in a longer gap this process was itself suspended


class Process(Protocol):
    @property
    def pid(self) -> int: ...

    def poll(self) -> int | None: ...


class _Line:
    """One node's reports, and how it has spent its time since the last."""

    def __init__(self, path: Path) -> None:
        os.mkfifo(path)
        self.path = path
        self.pipe = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        self.report: dict[str, Any] = {"slow": True}
        self.silent_s = self.asleep_s = self.computing_s = 0.0
        self._unread = b""
        self._cpu_s = 0.0

    def read(self) -> None:
        try:
            while data := os.read(self.pipe, 65536):
                self._unread += data
        except BlockingIOError:
            pass
        *lines, self._unread = self._unread.split(b"\n")
        for line in lines:
            self.report.update(json.loads(line))
            self.silent_s = self.asleep_s = self.computing_s = 0.0

    def account(self, pid: int, elapsed_s: float) -> None:
        self.silent_s += elapsed_s
        try:
            fields = Path(f"/proc/{pid}/task/{pid}/stat").read_text().rpartition(")")[2].split()
        except OSError:
            return
        state, cpu_s = fields[0], (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        self.computing_s += cpu_s - self._cpu_s
        self._cpu_s = cpu_s
        if state in "STt":
            self.asleep_s += elapsed_s


class Watch:
    def __init__(self, folder: Path, roles: Collection[graph.Role], whole: bool = True) -> None:
        """`whole` is false if other people's nodes take part, for which we wait without limit."""
        self._timeout_s = _hang_timeout_s()
        self._lines = {role: _Line(folder / role.executable) for role in roles}
        self._whole = whole
        self._checked_s = time.monotonic()
        self._state: list[object] = []
        self._stalled_s = 0.0

    def close(self) -> None:
        """Any node that still runs takes this as its signal to exit."""
        for line in self._lines.values():
            os.close(line.pipe)
        self._lines = {}

    def environment(self, role: graph.Role) -> dict[str, str]:
        return {
            PIPE_VARIABLE: str(self._lines[role].path),
            # As on the command line: the thread count changes the last bits of SciPy's solvers.
            "OPENBLAS_NUM_THREADS": os.environ.get("OPENBLAS_NUM_THREADS", "1"),
            **graph.discovery_setting(),
        }

    def report(self, role: graph.Role) -> dict[str, Any]:
        self._lines[role].read()
        return self._lines[role].report

    def check(self, processes: Mapping[graph.Role, Process]) -> bool:
        """Whether the run is over. Raises if a node has failed."""
        now_s = time.monotonic()
        elapsed_s, self._checked_s = min(now_s - self._checked_s, _LONGEST_POLL_S), now_s
        statuses = {role: process.poll() for role, process in processes.items()}
        for role in statuses:
            report = self.report(role)
            if "error" in report:
                if report["exit_status"] == InputError.exit_status:
                    raise InputError(report["error"])
                raise ComponentError(f"{_subject(role)} failed. {report['error']}")
        ended = {role for role, status in statuses.items() if status is not None}
        for role, status in statuses.items():
            if status is None:
                self._lines[role].account(processes[role].pid, elapsed_s)
                self._refuse_hang(role)
            elif not self._lines[role].report.get("finished"):
                raise ComponentError(f"{_subject(role)} died: {_cause(status)}.")
        self._refuse_stall(elapsed_s)
        return bool(ended & {graph.SIMULATOR, graph.PLAYER}) or len(ended) == len(self._lines)

    def _refuse_hang(self, role: graph.Role) -> None:
        line = self._lines[role]
        allowed_s = self._timeout_s * (SLOW_FACTOR if line.report["slow"] else 1.0)
        if line.asleep_s > self._timeout_s or line.computing_s > allowed_s:
            raise ComponentError(
                f"{_subject(role)} hangs: it has not answered for {line.silent_s:.0f} s. "
                f"If it needs longer, set {TIMEOUT_VARIABLE}."
            )

    def _refuse_stall(self, elapsed_s: float) -> None:
        reports = {role: line.report for role, line in self._lines.items()}
        state: list[object] = [report.get("cycles") for report in reports.values()]
        waits = [(role, r["waiting_for"]) for role, r in reports.items() if r.get("waiting_for")]
        if state != self._state or not (waits and self._whole):
            self._state, self._stalled_s = state, 0.0
        elif all(line.silent_s < 1.0 and "cycles" in line.report for line in self._lines.values()):
            self._stalled_s += elapsed_s
        if self._stalled_s > STALL_FACTOR * self._timeout_s:
            details = "; ".join(f"{role.executable} waits for {what}" for role, what in waits)
            raise ComponentError(f"The nodes run but do not hear each other: {details}.")


def _subject(role: graph.Role) -> str:
    return f"The {role.name} node {role.executable}"


def _cause(status: int) -> str:
    if status < 0:
        return f"{signal.strsignal(-status)} (signal {-status})".lower()
    return f"exit status {status}" if status else "it was told to stop before the end"


def _hang_timeout_s() -> float:
    text = os.environ.get(TIMEOUT_VARIABLE, str(HANG_TIMEOUT_S))
    try:
        if float(text) >= 1.0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{TIMEOUT_VARIABLE}: expected at least 1 (seconds) or inf, not '{text}'.")
