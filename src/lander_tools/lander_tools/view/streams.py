"""Rerun recordings, and the file that one may go into."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import rerun as rr

from lander_core.errors import InputError


def new_stream() -> rr.RecordingStream:
    """Rerun shares a layout among the recordings of one application, and ours fits one flight."""
    return rr.RecordingStream(f"lander_{uuid.uuid4().hex[:6]}", recording_id=uuid.uuid4())


@contextmanager
def file_stream(path: Path) -> Iterator[rr.RecordingStream]:
    """The file is removed again if it cannot be completed."""
    if path.suffix != ".rrd":
        raise InputError(f"--out: expected a name that ends in .rrd, got {path}")
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{path} exists, and nothing is written over.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    stream = new_stream()
    try:
        stream.save(path)
        yield stream
        stream.flush()
    except BaseException:
        path.unlink()
        raise
    finally:
        stream.disconnect()
