"""Turns the node graph into launch actions, under the same watch as `lander fly` keeps."""

import asyncio
import os
import signal
from collections.abc import Callable, Collection, Mapping
from contextlib import closing, suppress
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import Any, TypeAlias

from launch import Action, LaunchContext
from launch.actions import OpaqueCoroutine, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch.logging import launch_config
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from lander_core.errors import LanderError
from lander_core.loading import dump_scenario
from lander_core.scenario import Scenario
from lander_core.signals import SUCCESSES
from lander_ros import graph
from lander_tools.engines.ros.watch import POLL_S, Watch

Reports: TypeAlias = dict[graph.Role, dict[str, Any]]
GRACE_S = 10.0


class _Process:
    """A launch action, seen as the watch sees a subprocess."""

    def __init__(self, action: Node) -> None:
        self._action = action

    @property
    def pid(self) -> int:
        return int((self._action.process_details or {}).get("pid", 0))

    def poll(self) -> int | None:
        status: int | None = self._action.return_code
        return status


def flight_actions(
    scenario: Scenario,
    seed: int | None,
    namespace: str,
    parameters: Mapping[graph.Role, Mapping[str, object]],
    replaced: Collection[graph.Role],
    on_end: Callable[[Reports], None] | None = None,
) -> list[Action]:
    """A node for each role in `parameters`, unless it is replaced.

    The end of the flight stops these nodes alone, so that one launch can hold several flights.
    A node's failure ends the whole launch. A failed flight or a differing replay lets the rest
    go on, and makes the launch exit 1 at its end.
    """
    started = [role for role in parameters if role not in replaced]
    folder = TemporaryDirectory(prefix="lander-")
    # Beside the logs, so that a dump of the parameters still names a file after the launch.
    with NamedTemporaryFile(
        "w",
        encoding="utf-8",
        prefix="scenario-",
        suffix=".yaml",
        dir=launch_config.log_dir,
        delete=False,
    ) as copy:
        copy.write(dump_scenario(scenario))
    watch = Watch(Path(folder.name), started, whole=not replaced)
    common = graph.common_parameters(Path(copy.name), seed, started, replaced)
    nodes = {
        role: Node(
            package=role.package,
            executable=role.executable,
            namespace=namespace or None,
            parameters=[_typed({**common, **parameters[role]})],
            additional_env=watch.environment(role),
            output="screen",
        )
        for role in started
    }

    failures: list[str] = []

    async def supervise(_: LaunchContext) -> None:
        processes = {role: _Process(node) for role, node in nodes.items()}
        # The launch service cancels this at shutdown, and would take that for a failure.
        with folder, closing(watch), suppress(asyncio.CancelledError):
            while not watch.check(processes):
                await asyncio.sleep(POLL_S)
            await _stop(processes.values())
            failures.extend(filter(None, (_failure(watch.report(role)) for role in started)))
            if on_end:
                await asyncio.to_thread(on_end, {role: watch.report(role) for role in started})

    def fail_if_failed(*_: object) -> None:
        """An exception is the only way to a launch's exit status."""
        if failures:
            raise LanderError(failures.pop())

    return [
        RegisterEventHandler(OnShutdown(on_shutdown=fail_if_failed)),
        *nodes.values(),
        OpaqueCoroutine(coroutine=supervise),
    ]


def _failure(report: Mapping[str, Any]) -> str:
    if report.get("identical") is False:
        return "The replay differs from the recording."
    result = report.get("result")
    if result and result["outcome"] not in SUCCESSES:
        return f"The flight ended {result['outcome']}. {result['reason']}"
    return ""


async def _stop(processes: Collection[_Process]) -> None:
    for process in processes:
        if process.pid and process.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(process.pid, signal.SIGTERM)
    for _ in range(round(GRACE_S / POLL_S)):
        if all(process.poll() is not None for process in processes):
            return
        await asyncio.sleep(POLL_S)


def _typed(parameters: Mapping[str, object]) -> dict[str, ParameterValue]:
    """Without its type, launch_ros would read a text such as `7E3` or `no` as YAML."""
    return {
        name: ParameterValue(value, value_type=list[str] if type(value) is list else type(value))
        for name, value in parameters.items()
        if value != []
    }
