"""Writing that fails in plain words, and never leaves half a text file."""

from contextlib import suppress
from pathlib import Path

from lander_core.errors import LanderError


def write_failure(path: Path, error: OSError, consequence: str = "") -> LanderError:
    return LanderError(f"Cannot write {path}: {error.strerror or error}. {consequence}".strip())


def write_whole(path: Path, text: str) -> None:
    draft = path.with_name(path.name + ".part")
    try:
        draft.write_text(text, "utf-8", "replace")
        draft.replace(path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()
