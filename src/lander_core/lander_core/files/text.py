"""Reading text files as people save them."""

import codecs
import io
import re
import warnings
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from lander_core.errors import InputError

MAX_FILE_BYTES = 1_000_000
MAX_LINE_LETTERS = 100_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ODD_SPACES = "\xa0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff\xad"
_PLAIN = str.maketrans(
    ODD_SPACES + "\N{MINUS SIGN}\N{EN DASH}", " " * len(ODD_SPACES) + "--", INVISIBLE + "\x1a"
)
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # around an example that was copied from a page
_DECLARATION = re.compile(rb"#[^\n]*?coding[:=]\s*([-\w]+)")
_ADVICE = "save it as UTF-8, or name its code page on the first line, as in '# coding: cp1251'"


@dataclass(frozen=True)
class Text:
    content: str
    source: str  # the file's name, or whatever else a message should blame
    guessed: bool = False  # not Unicode, and read as Windows-1252

    def check(self, value: str, line: int) -> None:
        """Object to a value whose letters depend on a guessed code page."""
        if not self.guessed or value.isascii():
            return
        where = f"{self.source}:{line}: the file is not UTF-8"
        # Western European words have an accent here and there; other alphabets fill whole words.
        if re.search(r"[^\x00-\x7f]{3}|\ufffd", value):
            raise InputError(f"{where} and its code page is unknown; {_ADVICE}.")
        warnings.warn(f"{where}; read '{value}' as Windows-1252. Else {_ADVICE}.", stacklevel=2)


def read_text(path: Path) -> Text:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES:,} bytes.")
    encoding = _marked_encoding(data)
    guessed = False
    try:
        content = data.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{path}: cannot be read as {encoding}: {error}.") from error
        content, guessed = data.decode("utf-8", errors="lander_windows_1252"), True
    if "\0" in content:
        raise InputError(f"{path}: is not a text file.")
    content = re.sub(r"\r+\n?", "\n", content).lstrip("\ufeff").rstrip("\x1a")
    return Text(_FENCE.sub("", content), str(path), guessed)


def read_lines(path: Path) -> Generator[str, None, None]:
    """The lines of a table of numbers, of any size. Only its comments depend on a code page."""
    try:
        with path.open("rb") as file:
            encoding = _marked_encoding(file.peek(4)[:4]) or "utf-8"
            with io.TextIOWrapper(file, encoding, errors="lander_windows_1252") as text:
                while line := text.readline(MAX_LINE_LETTERS):
                    if "\0" in line or len(line) == MAX_LINE_LETTERS:
                        raise InputError(f"{path}: is not a text file; is it compressed?")
                    yield line if line.isascii() and "\x1a" not in line else plain_cell(line)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error


def plain_cell(text: str) -> str:
    """Without the spaces, minus signs and invisible marks that come with copying from a page."""
    return text.translate(_PLAIN)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Only for the bytes that are not UTF-8, so that one stray byte does not garble the rest."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("lander_windows_1252", _as_windows_1252)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero byte beside an ASCII first letter.
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _DECLARATION.match(data)
    return declared[1].decode() if declared else None
