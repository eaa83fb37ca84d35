"""A Dask client: of workers started here, or of someone's scheduler."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security

from lander_core.errors import ComponentError, InputError

_CONNECT_S = 15
_LOCAL: dict[str, object] = {
    # A worker that is compiling kernels on a busy machine can be silent for minutes.
    "distributed.scheduler.worker-ttl": None,
    "distributed.comm.timeouts.connect": "10 minutes",
    "distributed.comm.timeouts.tcp": "10 minutes",
    # Or a dead worker whose successor takes 15 s to start is given up for good.
    "distributed.deploy.lost-worker-timeout": "10 minutes",
    "distributed.scheduler.allowed-failures": 1,
    # Dask always opens HTTP ports; these leave them with nothing to serve.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Dask would also have the C library hand memory back at once, only to ask for it again.
    "distributed.nanny.pre-spawn-environ": {
        f"{library}_NUM_THREADS": 1 for library in ("OMP", "MKL", "OPENBLAS")
    },
    # Dask's watch on itself would take its time from the flights.
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.profile.enabled": False,
    "distributed.admin.low-level-log-length": 100,
}


@contextmanager
def connect(scheduler: str | None, workers: int | None, runs: int) -> Iterator[Client]:
    """Local workers end with the block. Someone else's are left running."""
    for library in ("distributed", "asyncio", "tornado"):  # what matters comes as an exception
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        if scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL))
            client = Client(_start_workers(stack, min(workers or CPU_COUNT, runs)))
        else:
            client = _reach(scheduler)
        stack.callback(client.close)
        yield client


def _reach(address: str) -> Client:
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at '{address}' ({error}). "
            "Expected an address such as tcp://127.0.0.1:8786."
        ) from error


def _start_workers(stack: ExitStack, count: int) -> LocalCluster:
    # Ctrl-C reaches every process of the terminal. Workers inherit this mask and so never see
    # it: they are stopped in order, and no interrupted run can pass for a failed one.
    resource_tracker.ensure_running()  # which would lift the mask when it starts
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=1,  # a flight holds the interpreter's lock
            processes=True,
            host="127.0.0.1",
            # Whoever reaches a scheduler can run code as its owner, and on loopback that is any
            # user of the machine. These credentials exist only in our own processes.
            security=Security.temporary(),
            protocol="tls",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            death_timeout=600,
            silence_logs=logging.CRITICAL,
        )
        stack.callback(cluster.close)
    except (OSError, RuntimeError) as error:
        raise ComponentError(f"The workers did not start: {error.__cause__ or error}") from error
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return cluster
