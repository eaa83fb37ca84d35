"""A node's line to the process that started it: JSON reports, one a line, through a named pipe.

It does not depend on DDS, so it works before discovery and when the graph is broken.
"""

import json
import os
import select
import signal
import threading
from contextlib import suppress

PIPE_VARIABLE = "LANDER_HEARTBEAT"
PERIOD_S = 0.1


class Heartbeat:
    """Does nothing in a node that was started by hand."""

    def __init__(self, pipe: str | None = None) -> None:
        self._pipe: int | None = None
        if pipe is None:
            return
        try:
            self._pipe = os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)
        except OSError:
            raise SystemExit from None  # the parent has gone already
        os.set_blocking(self._pipe, True)
        threading.Thread(target=_follow_parent, args=[self._pipe], daemon=True).start()

    def send(self, **fields: object) -> None:
        """Each field keeps its value in the parent until it is sent again."""
        if self._pipe is not None:
            data = json.dumps(fields).encode() + b"\n"
            with suppress(BrokenPipeError):
                while data:
                    data = data[os.write(self._pipe, data) :]


def _follow_parent(pipe: int) -> None:
    """A pipe reports an error once its reader has gone, however that came about."""
    watcher = select.poll()
    watcher.register(pipe, select.POLLERR)
    watcher.poll()
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
