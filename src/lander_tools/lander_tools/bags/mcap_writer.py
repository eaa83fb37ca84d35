"""Writes an MCAP file a whole chunk at a time.

The mcap library's own writer takes longer over a cycle's messages than the cycle takes to fly. This
one packs those itself, and leaves every other record to the library. A test compares their files.
"""

import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, BinaryIO

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder
from mcap.opcode import Opcode

MAGIC = b"\x89MCAP0\r\n"
LIBRARY = "lander"

_MESSAGE = struct.Struct("<BQHIQQ")  # opcode, length, channel, sequence, log and publish time
_AFTER_LENGTH = _MESSAGE.size - struct.calcsize("<BQ")
_FOOTER_LENGTH = 20


class McapWriter:
    """Whatever it is given is in the file when the call returns, but for schemas and channels.

    Those go into the first chunk.
    """

    def __init__(self, file: BinaryIO, profile: str) -> None:
        self._file = file
        self._compressor = zstandard.ZstdCompressor()
        self._schemas: list[records.Schema] = []
        self._channels: list[records.Channel] = []
        self._chunks: list[records.ChunkIndex] = []
        self._notes: list[records.MetadataIndex] = []
        self.counts: Counter[int] = Counter()  # of messages, by channel
        self._write(MAGIC + _bytes([records.Header(profile, LIBRARY)]))

    @property
    def span_ns(self) -> tuple[int, int]:
        """The least and the greatest log time."""
        start_ns = min((chunk.message_start_time for chunk in self._chunks), default=0)
        return start_ns, max((chunk.message_end_time for chunk in self._chunks), default=0)

    def add_metadata(self, name: str, values: dict[str, str]) -> None:
        data = _bytes([records.Metadata(name, values)])
        self._notes.append(records.MetadataIndex(self._file.tell(), len(data), name))
        self._write(data)

    def add_schema(self, name: str, text: str) -> int:
        number = len(self._schemas) + 1
        self._schemas.append(records.Schema(number, text.encode(), "ros2msg", name))
        return number

    def add_channel(self, topic: str, schema: int, values: dict[str, str]) -> int:
        number = len(self._channels) + 1
        self._channels.append(records.Channel(number, topic, "cdr", values, schema))
        return number

    def add_chunk(self, messages: Sequence[tuple[int, int, bytes]]) -> None:
        """Each message is its channel, its log time and its data."""
        if not messages:
            return
        content = bytearray(b"" if self._chunks else _bytes([*self._schemas, *self._channels]))
        places: dict[int, list[int]] = defaultdict(list)  # each message's time and offset
        pack, opcode = _MESSAGE.pack, int(Opcode.MESSAGE)
        for channel, time_ns, data in messages:
            places[channel] += time_ns, len(content)
            content += pack(opcode, _AFTER_LENGTH + len(data), channel, 0, time_ns, time_ns)
            content += data
        times_ns = [time_ns for _, time_ns, _ in messages]
        chunk = records.Chunk(
            compression="zstd",
            data=self._compressor.compress(content),
            message_start_time=min(times_ns),
            message_end_time=max(times_ns),
            uncompressed_crc=zlib.crc32(content),
            uncompressed_size=len(content),
        )
        self._write_indexed(chunk, places)

    def finish(self) -> None:
        self._write(_bytes([records.DataEnd(0)]))
        start, summary, offsets = self._file.tell(), b"", []
        for opcode, group in self._summary().items():
            data = _bytes(group)
            offsets.append(records.SummaryOffset(opcode, start + len(summary), len(data)))
            summary += data
        footer = struct.pack("<BQQQ", Opcode.FOOTER, _FOOTER_LENGTH, start, start + len(summary))
        summary += _bytes(offsets) + footer
        self._write(summary + struct.pack("<I", zlib.crc32(summary)) + MAGIC)

    def _write_indexed(self, chunk: records.Chunk, places: Mapping[int, list[int]]) -> None:
        start, data, offsets = self._file.tell(), bytearray(_bytes([chunk])), {}
        length = len(data)
        for channel, numbers in places.items():
            offsets[channel], size = start + len(data), 8 * len(numbers)
            data += struct.pack("<BQHI", Opcode.MESSAGE_INDEX, 6 + size, channel, size)
            data += struct.pack(f"<{len(numbers)}Q", *numbers)
            self.counts[channel] += len(numbers) // 2
        index = records.ChunkIndex(
            message_start_time=chunk.message_start_time,
            message_end_time=chunk.message_end_time,
            chunk_start_offset=start,
            chunk_length=length,
            message_index_offsets=offsets,
            message_index_length=len(data) - length,
            compression=chunk.compression,
            compressed_size=len(chunk.data),
            uncompressed_size=chunk.uncompressed_size,
        )
        self._chunks.append(index)
        self._write(data)

    def _summary(self) -> dict[Opcode, Sequence[records.McapRecord]]:
        start_ns, end_ns = self.span_ns
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=self.counts,
            chunk_count=len(self._chunks),
            message_count=self.counts.total(),
            metadata_count=len(self._notes),
            message_start_time=start_ns,
            message_end_time=end_ns,
            schema_count=len(self._schemas),
        )
        return {
            Opcode.SCHEMA: self._schemas,
            Opcode.CHANNEL: self._channels,
            Opcode.STATISTICS: [statistics],
            Opcode.CHUNK_INDEX: self._chunks,
            Opcode.ATTACHMENT_INDEX: [],
            Opcode.METADATA_INDEX: self._notes,
        }

    def _write(self, data: bytes | bytearray) -> None:
        self._file.write(data)
        self._file.flush()


def _bytes(group: Iterable[records.McapRecord]) -> bytes:
    builder: Any = RecordBuilder()
    for record in group:
        record.write(builder)
    return bytes(builder.end())
