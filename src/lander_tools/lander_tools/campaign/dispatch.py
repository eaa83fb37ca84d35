"""Keeping a cluster's workers busy with runs, a few at a time, and surviving their deaths.

A Dask task costs a third of a short flight, so short runs share one. Their rows do not wait for it
to end: the worker sends each ahead as an event, which is far cheaper.
"""

import asyncio
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import chain, islice
from pathlib import Path
from typing import Any

from distributed import Client, Future, KilledWorker

from lander_core.assembly.dispersion import draw
from lander_core.errors import ComponentError, InputError, LanderError
from lander_core.scenario import Scenario
from lander_tools.campaign.code import code_digests
from lander_tools.campaign.data_files import fingerprint, pieces, store
from lander_tools.campaign.manifest import Manifest
from lander_tools.campaign.rows import TOPIC, Batch, Flown, NeedsFile, error_row

_TASK_S, _MAX_RUNS_A_TASK = 0.5, 32
_TASKS_A_THREAD = 2  # submitted at once: no worker idles, and memory does not grow with the runs
_POLL_S = 0.5
_KILLED = "The worker's process died each time that it flew this run."


class Dispatcher:
    def __init__(
        self, client: Client, manifest: Manifest, wait_s: float, note: Callable[[str], None]
    ) -> None:
        self._client = client
        self._manifest = manifest
        self._order = manifest.text()
        self._wait_s = wait_s
        self._note = note
        self._scenario = Scenario.model_validate(manifest.scenario)
        self._name = uuid.uuid4().hex
        self._task = _task(code_digests(self._scenario), self._name)
        self._runs_a_task = 1
        self._news: queue.SimpleQueue[Flown | Future] = queue.SimpleQueue()
        client.subscribe_topic(TOPIC, self._hear)
        self._threads = 0
        self._counted = -_POLL_S
        self._deserted: float | None = None
        self._sent: dict[NeedsFile, float] = {}

    def fly(self, runs: Iterable[int]) -> Iterator[list[Flown]]:
        """Each run's row, once, as soon as it has ended. Those that come together share a list."""
        try:
            yield from self._stream(iter(runs), alone=False)
        except (OSError, CancelledError, asyncio.TimeoutError) as error:
            raise ComponentError(f"The link to the Dask scheduler is lost: {error}") from error

    def _stream(self, runs: Iterator[int], alone: bool) -> Iterator[list[Flown]]:
        """Dask blames a worker's death on all the runs that were queued there too.

        So these suspects fly again one by one, and only a run that kills its worker alone fails.
        """
        tasks: dict[Future, tuple[list[int], float]] = {}  # their runs, and when they were sent
        awaited: set[int] = set()  # a row may come early and again with its task's reply
        suspects: list[int] = []

        def submit(batch: list[int]) -> None:
            key = f"lander-{uuid.uuid4().hex}"
            task = self._client.submit(self._task, self._order, batch, key=key)
            task.add_done_callback(self._news.put)
            tasks[task] = batch, time.monotonic()
            awaited.update(batch)

        while True:
            room = max(_TASKS_A_THREAD * self._count_threads(), 1) - len(tasks)
            for _ in range(0 if suspects else room):
                if batch := list(islice(runs, self._runs_a_task)):
                    submit(batch)
            if not tasks and not suspects:
                return
            if not tasks:
                yield from self._stream(iter([suspects.pop()]), alone=True)
                continue
            news = self._wait_for_news()
            early = {each.row["run"]: each for each in news if isinstance(each, Flown)}
            yield [flown for run, flown in early.items() if run in awaited]
            awaited.difference_update(early)
            for task in (each for each in news if isinstance(each, Future)):
                batch, submitted = tasks.pop(task)
                owed = [run for run in batch if run in awaited]
                awaited.difference_update(owed)
                reply = _reply(task)
                if isinstance(reply, NeedsFile):
                    self._send(reply, submitted)
                    if owed:
                        submit(owed)
                elif reply:
                    self._runs_a_task = min(max(int(_TASK_S / reply.run_s), 1), _MAX_RUNS_A_TASK)
                    yield [flown for flown in reply.rows if flown.row["run"] in owed]
                elif alone:
                    yield [self._killer(run) for run in owed]
                else:
                    suspects += owed

    def _hear(self, event: tuple[float, Any]) -> None:
        """Other campaigns on the scheduler share the topic, so that its log stays bounded."""
        sender, row = event[1]["campaign"], event[1]["row"]
        if sender == self._name:
            self._news.put(pickle.loads(row))

    def _wait_for_news(self) -> list[Flown | Future]:
        try:
            first = self._news.get(timeout=_POLL_S)
        except queue.Empty:
            return []
        return [first, *(self._news.get() for _ in range(self._news.qsize()))]

    def _killer(self, run: int) -> Flown:
        seed = self._manifest.seed_of(run)
        return Flown(error_row(run, seed, _KILLED, draw(self._scenario, seed).values))

    def _count_threads(self) -> int:
        """A cluster may grow, shrink or be empty for a while."""
        now = time.monotonic()
        if now - self._counted < _POLL_S:
            return self._threads
        if self._client.status != "running":
            raise OSError("it has closed the connection.")
        self._threads, self._counted = sum(self._client.nthreads().values()), now
        if self._threads:
            self._deserted = None
        elif self._deserted is None:
            self._deserted = now
            self._note(f"No worker is running; waiting up to {self._wait_s:g} s (--wait).")
        elif now - self._deserted > self._wait_s:
            raise ComponentError(f"No worker has been running for {self._wait_s:g} s.")
        return self._threads

    def _send(self, need: NeedsFile, submitted: float) -> None:
        path, digests = Path(need.path), self._manifest.files[need.path]
        if need in self._sent:
            if submitted < self._sent[need]:
                return  # the run asked before the file came
            raise ComponentError(f"The worker {need.worker} cannot read its copy of {path}.")
        if fingerprint(path) != digests:
            raise InputError(f"{path} has changed since the campaign began.")
        try:
            for name in digests:
                offset = 0
                for piece in chain([b""], pieces(path.parent / name)):
                    self._client.run(store, digests, name, offset, piece, workers=[need.worker])
                    offset += len(piece)
        except Exception as error:
            if need.worker in self._client.nthreads():
                raise ComponentError(f"Cannot send {path} to {need.worker}: {error}") from error
        self._sent[need] = time.monotonic()


def _reply(future: Future) -> Batch | NeedsFile | None:
    """None if the worker died."""
    try:
        reply: Batch | NeedsFile = future.result()
    except KilledWorker:
        return None
    except (LanderError, OSError, CancelledError):
        raise
    except Exception as error:
        raise ComponentError(
            f"A worker cannot fly: {type(error).__name__}: {error}. Every worker needs this "
            "release of Lander, with the 'campaign' extra and the scenario's plugins."
        ) from error
    finally:
        future.release()
    return reply


def _task(code: dict[str, str], campaign: str) -> Callable[[str, list[int]], Any]:
    """A nested function is sent by value, so the scheduler needs no Lander to read it."""

    def fly(order: str, runs: list[int]) -> Any:
        from lander_tools.campaign.worker import fly_runs

        return fly_runs(order, code, campaign, runs)

    return fly
