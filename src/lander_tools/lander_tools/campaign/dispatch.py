"""Keeping a cluster's workers busy with runs, a few at a time, and surviving their deaths."""

import asyncio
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
from lander_tools.campaign.rows import Flown, NeedsFile, error_row

_RUNS_A_THREAD = 4  # submitted at once: no worker idles, and memory does not grow with the runs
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
        self._task = _task(code_digests(Scenario.model_validate(manifest.scenario)))
        self._threads = 0
        self._counted = -_POLL_S
        self._deserted: float | None = None
        self._sent: dict[NeedsFile, float] = {}

    def fly(self, runs: Iterable[int]) -> Iterator[Flown]:
        """Each run's row, once, in the order in which they end."""
        try:
            yield from self._stream(iter(runs), alone=False)
        except (OSError, CancelledError, asyncio.TimeoutError) as error:
            raise ComponentError(f"The link to the Dask scheduler is lost: {error}") from error

    def _stream(self, runs: Iterator[int], alone: bool) -> Iterator[Flown]:
        """Dask blames a worker's death on all the runs that were queued there too.

        So these suspects fly again one by one, and only a run that kills its worker alone fails.
        """
        ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
        flying: dict[Future, tuple[int, float]] = {}
        suspects: list[int] = []
        again: list[int] = []
        while True:
            room = max(_RUNS_A_THREAD * self._count_threads(), 1) - len(flying)
            for run in [*again, *islice(runs, 0 if suspects else max(room, 0))]:
                key = f"lander-{uuid.uuid4().hex}"
                future = self._client.submit(self._task, self._order, run, key=key)
                future.add_done_callback(ended.put)
                flying[future] = run, time.monotonic()
            again.clear()
            if not flying and not suspects:
                return
            if not flying:
                yield from self._stream(iter([suspects.pop()]), alone=True)
                continue
            try:
                future = ended.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            run, submitted = flying.pop(future)
            reply = _reply(future)
            if isinstance(reply, NeedsFile):
                self._send(reply, submitted)
                again.append(run)
            elif reply:
                yield reply
            elif alone:
                seed = self._manifest.seed_of(run)
                draws = draw(Scenario.model_validate(self._manifest.scenario), seed).values
                yield Flown(error_row(run, seed, _KILLED, draws))
            else:
                suspects.append(run)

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


def _reply(future: Future) -> Flown | NeedsFile | None:
    """None if the worker died."""
    try:
        reply: Flown | NeedsFile = future.result()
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


def _task(code: dict[str, str]) -> Callable[[str, int], Any]:
    """A nested function is sent by value, so the scheduler needs no Lander to read it."""

    def fly(order: str, run: int) -> Any:
        from lander_tools.campaign.worker import fly_run

        return fly_run(order, code, run)

    return fly
