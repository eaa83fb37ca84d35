"""Reads a rosbag2 folder or a single storage file, and holds it to its metadata."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import TypeVar

import zstandard

from lander_core.errors import InputError
from lander_ros.wire.cdr import decode
from lander_ros.wire.messages import Message
from lander_tools.bags import metadata
from lander_tools.bags.storage import SUFFIXES, Contents, Entry, read_file

Signal = TypeVar("Signal")


class Bag:
    """Opening reads a bag through once, so that a damaged one is refused before any work.

    Topic names begin with a slash.
    """

    def __init__(self, path: Path) -> None:
        if path.name == metadata.FILE_NAME:
            path = path.parent
        self.path = path
        described = (path / metadata.FILE_NAME).is_file()
        self._promise = metadata.read_metadata(path / metadata.FILE_NAME) if described else None
        self._files = self._find_files()
        found = Contents()
        counted: Counter[str] = Counter()
        self.end_ns = 0  # log time of the last message
        self._first: dict[str, Entry] = {}  # of each topic, in the order recorded
        for file in self._files:
            for topic, time_ns, data in read_file(file, found):
                if topic not in counted:
                    self._first[topic] = topic, time_ns, data
                counted[topic] += 1
                self.end_ns = time_ns
        self.types: dict[str, str] = (self._promise.types if self._promise else {}) | found.types
        self.counts = {topic: counted[topic] for topic in self.types}
        self.notes = found.notes | (self._promise.custom if self._promise else {})
        self._check_format()
        self.incomplete = self._check_counts(found)  # why the recording has no proper end, or ""

    def entries(self, topics: Container[str]) -> Iterator[Entry]:
        """The messages of these topics, in the order recorded."""
        compressed = self._promise is not None and self._promise.compressed_messages
        entries: Iterable[Entry] = self._first.values()  # enough for such a topic as the result
        if any(count > 1 and topic in topics for topic, count in self.counts.items()):
            entries = chain.from_iterable(read_file(file, Contents()) for file in self._files)
        for topic, time_ns, data in entries:
            if topic in topics:
                yield topic, time_ns, self._inflate(topic, data) if compressed else data

    def decoded(self, topic: str, data: bytes, read: Callable[[Message], Signal]) -> Signal:
        """What `read` makes of one message."""
        try:
            return read(decode(self.types[topic], data))
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{self.path}: a message on {topic} is malformed: {error}") from error

    def listing(self) -> str:
        """The topics, for a message to the user."""
        lines = [
            f"  {name} ({self.types[name]}): {n:,} messages" for name, n in self.counts.items()
        ]
        return "\n".join(sorted(lines)) or "  none"

    def _inflate(self, topic: str, data: bytes) -> bytes:
        try:
            return zstandard.ZstdDecompressor().decompressobj().decompress(data)
        except zstandard.ZstdError as error:
            raise InputError(f"{self.path}: a message on {topic} is damaged: {error}") from error

    def _find_files(self) -> list[Path]:
        if self._promise:
            files = [self.path / name for name in self._promise.files]
            if missing := [file.name for file in files if not file.is_file()]:
                raise InputError(
                    f"{self.path} lacks {', '.join(missing)}, which its metadata.yaml lists."
                )
            return files
        if not self.path.exists():
            raise InputError(f"There is no run folder or bag at {self.path}.")
        candidates = self.path.iterdir() if self.path.is_dir() else [self.path]
        files = [file for file in candidates if file.name.endswith(SUFFIXES)]
        if not files:
            raise InputError(
                f"{self.path} is no bag: expected metadata.yaml, or a .mcap, .db3 or .bag file. "
                "A flight with --no-record has none."
            )
        return sorted(files, key=lambda file: [int(n) for n in re.findall(r"\d+", file.name)])

    def _check_format(self) -> None:
        version = self.notes.get("lander_format", "1")
        if version != str(metadata.FORMAT):
            raise InputError(
                f"{self.path} has Lander's bag format {version}, which needs a later release; "
                f"this one reads format {metadata.FORMAT}."
            )

    def _check_counts(self, found: Contents) -> str:
        if self._promise:
            promised = {"": self._promise.message_count, **self._promise.counts}
            held = {"": sum(self.counts.values()), **self.counts}
            for topic, count in promised.items():
                if held[topic] < count:
                    raise InputError(
                        f"{self.path} is damaged: its metadata.yaml promises {count:,} messages"
                        f"{topic and ' on ' + topic}, but only {held[topic]:,} can be read. "
                        "Move metadata.yaml aside to replay what is left."
                    )
        if found.cut_short:
            return (
                f"{', '.join(found.cut_short)} is cut short, and was read to its last whole chunk"
            )
        undescribed = self.path.is_dir() and not self._promise and self._files[0].suffix != ".bag"
        return "it has no metadata.yaml" if undescribed else ""
