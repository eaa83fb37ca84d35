"""Output folders and files. No earlier run is written over, and no file is left half written."""

import itertools
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lander_core.errors import InputError, LanderError


def new_folder(out: Path | None, name: str) -> Path:
    """`out` if it is absent or empty; without it, a fresh folder under runs/."""
    try:
        if out is None:
            return _fresh(Path("runs"), name)
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise InputError(f"{out} is not empty, and nothing is written over. Choose another.")
    except OSError as error:
        raise InputError(f"{out or 'runs'}: cannot be used: {error.strerror}.") from error
    return out


def write_new(path: Path, text: str) -> None:
    """Fails rather than overwrite, which also settles a race between two runs for one folder."""
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError as error:
        raise InputError(f"{path} exists, and nothing is written over.") from error
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def write_whole(path: Path, text: str) -> None:
    with draft_of(path) as draft:
        draft.write_text(text, "utf-8", "replace")


@contextmanager
def draft_of(path: Path, consequence: str = "") -> Iterator[Path]:
    """A file to write, which takes the place of `path` only if the block ends well."""
    draft = path.with_name(path.name + ".part")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise write_failure(path, error, consequence) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_failure(path: Path, error: OSError, consequence: str = "") -> LanderError:
    return LanderError(f"Cannot write {path}: {error.strerror or error}. {consequence}".strip())


def _fresh(parent: Path, name: str) -> Path:
    safe_name = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:60] or "run"
    stem = f"{safe_name}-{time.strftime('%Y%m%d-%H%M%S')}"
    parent.mkdir(exist_ok=True)
    numbers = itertools.count(2)
    folder = parent / stem
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = parent / f"{stem}-{next(numbers)}"
        else:
            return folder
