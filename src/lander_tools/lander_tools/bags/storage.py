"""The messages in one storage file of a bag: MCAP, SQLite or ROS 1, plain or compressed.

rosbags' ROS 2 reader needs a file's index, which a killed recorder never writes, and yields nothing
where a topic's QoS differs from the metadata's. These readers need neither.
"""

import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.stream_reader import get_chunk_data_stream

from lander_core.errors import InputError
from lander_tools.bags.mcap_writer import MAGIC
from lander_tools.bags.metadata import absolute
from lander_tools.bags.ros1 import read_ros1

Entry: TypeAlias = tuple[str, int, bytes]  # topic, log time in ns, CDR data

SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd", ".bag")
MAX_RECORD_BYTES = 2**30

_RECORD = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<HIQQ")


@dataclass
class Contents:
    """What reading has found so far, besides messages."""

    types: dict[str, str] = field(default_factory=dict)  # by topic
    notes: dict[str, str] = field(default_factory=dict)  # Lander's MCAP metadata record
    cut_short: list[str] = field(default_factory=list)  # names of files that lack their end


def read_file(path: Path, contents: Contents) -> Iterator[Entry]:
    try:
        with _unpacked(path) as plain:
            if plain.suffix == ".db3":
                yield from _read_sqlite(plain, contents)
            elif plain.suffix == ".bag":
                yield from read_ros1(plain, contents.types)
            else:
                yield from _McapFile(contents).read(plain)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (
        McapError,
        sqlite3.Error,
        struct.error,
        zstandard.ZstdError,
        KeyError,
        MemoryError,  # a length that is damaged
        OverflowError,
        RuntimeError,  # from lz4
        ValueError,
    ) as error:
        raise InputError(f"{path} is damaged: {error}") from error


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    if path.suffix != ".zstd":
        yield path
        return
    with TemporaryDirectory(prefix="lander-bag-") as folder:
        plain = Path(folder) / path.stem
        with zstandard.open(path, "rb") as source, plain.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield plain


def _read_sqlite(path: Path, contents: Contents) -> Iterator[Entry]:
    # A killed recorder leaves its last messages in a write-ahead log. Without one, declaring the
    # file immutable lets SQLite read it in a folder that cannot be written.
    logged = path.with_name(path.name + "-wal").exists()
    address = f"{path.resolve(strict=True).as_uri()}?{'mode=ro' if logged else 'immutable=1'}"
    with closing(sqlite3.connect(address, uri=True)) as database:
        topics = {}
        for number, name, type_name in database.execute("SELECT id, name, type FROM topics"):
            if not (isinstance(name, str) and isinstance(type_name, str)):
                raise ValueError("a topic lacks its name or type")
            topics[number] = absolute(name)
            contents.types[absolute(name)] = type_name
        query = "SELECT topic_id, timestamp, data FROM messages ORDER BY timestamp, id"
        for number, time_ns, data in database.execute(query):
            if not (isinstance(time_ns, int) and isinstance(data, bytes)):
                raise ValueError("a message lacks its time or data")
            yield topics[number], time_ns, data


class _McapFile:
    """Walks the records in the order written, without the index."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._schemas: dict[int, str] = {}
        self._topics: dict[int, str] = {}

    def read(self, path: Path) -> Iterator[Entry]:
        size = path.stat().st_size
        with path.open("rb") as file:
            if not MAGIC.startswith(file.read(len(MAGIC))):
                raise ValueError("it does not begin as an MCAP file does")
            while len(head := file.read(_RECORD.size)) == _RECORD.size:
                opcode, length = _RECORD.unpack(head)
                if opcode == Opcode.FOOTER:
                    return
                # A file system may pad an interrupted file with zeros.
                if opcode == 0 or length > size - file.tell():
                    break
                if length > MAX_RECORD_BYTES:
                    raise ValueError(f"a record is larger than {MAX_RECORD_BYTES:,} bytes")
                body = file.read(length)
                yield from self._records(_inflate(body) if opcode == Opcode.CHUNK else head + body)
        self._contents.cut_short.append(path.name)

    def _records(self, data: bytes) -> Iterator[Entry]:
        end, message = 0, int(Opcode.MESSAGE)
        while end < len(data):
            opcode, length = _RECORD.unpack_from(data, end)
            start = end + _RECORD.size
            end = start + length
            if opcode == message:
                channel, _, time_ns, _ = _MESSAGE.unpack_from(data, start)
                yield self._topics[channel], time_ns, data[start + _MESSAGE.size : end]
            else:
                self._note(opcode, ReadDataStream(BytesIO(data[start:end])))

    def _note(self, opcode: int, stream: ReadDataStream) -> None:
        if opcode == Opcode.SCHEMA:
            schema = records.Schema.read(stream)
            self._schemas[schema.id] = schema.name
        elif opcode == Opcode.CHANNEL:
            channel = records.Channel.read(stream)
            topic = self._topics[channel.id] = absolute(channel.topic)
            self._contents.types[topic] = self._schemas.get(channel.schema_id, "unknown type")
        elif opcode == Opcode.METADATA:
            record = records.Metadata.read(stream)
            if record.name == "lander":
                self._contents.notes.update(record.metadata)


def _inflate(body: bytes) -> bytes:
    chunk = records.Chunk.read(ReadDataStream(BytesIO(body)))
    if chunk.uncompressed_size > MAX_RECORD_BYTES:
        raise ValueError(f"a chunk is larger than {MAX_RECORD_BYTES:,} bytes")
    stream, length = get_chunk_data_stream(chunk, validate_crc=True)
    return stream.read(length)
