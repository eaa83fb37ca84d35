"""The gravity and terrain files that a scenario names, and their way to workers that lack them.

A worker uses a file at the scenario's own path only if its contents are the campaign's.
Otherwise it is sent a copy, which lives in the worker's scratch folder.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from lander_core.errors import InputError

_PIECE_BYTES = 16_000_000
# A map's label, image or georeferencing may stand beside the file that the scenario names.
_COMPANIONS = (".lbl", ".img", ".xml", ".tfw", ".prj")


def named_files(data: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """The mapping and key of each path in a scenario's plain data."""
    if isinstance(data, list):
        for item in data:
            yield from named_files(item)
    elif isinstance(data, dict):
        for key, value in data.items():
            if value and isinstance(value, str) and (key == "file" or key.endswith("_file")):
                yield data, key
            else:
                yield from named_files(value)


def fingerprint(path: Path) -> dict[str, str]:
    """The SHA-256 of a file and of its companions, by name."""
    endings = (*_COMPANIONS, *map(str.upper, _COMPANIONS))
    names = [*(path.stem + ending for ending in endings), path.name + ".aux.xml"]
    digests = {}
    try:
        for file in (path, *filter(Path.is_file, (path.parent / name for name in names))):
            digest = hashlib.sha256()
            for piece in pieces(file):
                digest.update(piece)
            digests[file.name] = digest.hexdigest()
    except OSError as error:
        raise InputError(f"{error.filename or path}: {error.strerror}.") from error
    return digests


def pieces(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, _PIECE_BYTES), b"")


def find(path: str, digests: Mapping[str, str], scratch: str) -> Path | None:
    """On a worker: where the campaign's file is, if it is here."""
    for candidate in (Path(path), _shelf(digests, scratch) / next(iter(digests))):
        try:
            if fingerprint(candidate) == digests:
                return candidate
        except InputError:
            continue
    return None


def store(
    digests: Mapping[str, str], name: str, offset: int, piece: bytes, dask_worker: Any
) -> None:
    """On a worker: keep one piece of a file."""
    path = _shelf(digests, dask_worker.local_directory) / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch()
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(piece)


def _shelf(digests: Mapping[str, str], scratch: str) -> Path:
    return Path(scratch, "lander", hashlib.sha256(json.dumps(digests).encode()).hexdigest()[:32])
