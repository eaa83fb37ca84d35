"""Messages to and from CDR, the bytes that DDS carries and a bag holds.

rclpy and rosbags convert field by field, which costs more than the rest of a cycle. Here each type
gets two generated functions, which move all the numbers between one text or list and the next in a
single call of `struct`. The tests hold them to both libraries.

CDR begins with four bytes that give the byte order. Each number is then aligned to its own size.
A text or a list begins with its length, and a text ends with a zero byte.
"""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from lander_ros.wire.messages import TYPE_NAMES, Message
from lander_ros.wire.typestore import typestore

HEADER_BYTES = 4  # alignment counts from their end
CODES = {
    "bool": "?",
    "byte": "B",
    "char": "B",
    "float32": "f",
    "float64": "d",
    "int8": "b",
    "int16": "h",
    "int32": "i",
    "int64": "q",
    "uint8": "B",
    "uint16": "H",
    "uint32": "I",
    "uint64": "Q",
}
"""Of each kind of number, as both `struct` and NumPy know it."""

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_ORDERS = {b"\x00\x00": ">", b"\x00\x01": "<"}
_TIMES = (struct.Struct(">iI"), struct.Struct("<iI"))
_SPARE_BYTES = 3  # DDS rounds a message up to a multiple of four


def encode(message: Message) -> bytes:
    return _encoder(message.__msgtype__)(message)


def decode(type_name: str, data: bytes) -> Message:
    """Raises `ValueError` if the data is no such message. Its arrays may be read-only."""
    if (order := _ORDERS.get(data[:2])) is None:
        raise ValueError("it is not encoded as plain CDR")
    try:
        message, end = _decoder(type_name, order)(data, HEADER_BYTES)
    except struct.error as error:
        if type_name == TYPE_NAMES["Range"] and (old := _range_without_variance(data, order)):
            return old
        raise ValueError("it is too short") from error
    if not end <= len(data) <= end + _SPARE_BYTES:
        raise ValueError(f"its fields take {end} bytes, but it has {len(data)}")
    return message


def leading_time_ns(data: bytes, offset: int = HEADER_BYTES) -> int:
    """The stamp of a message that begins with its header, without decoding the rest."""
    seconds, nanoseconds = _TIMES[data[1] & 1].unpack_from(data, offset)
    return int(seconds * 1_000_000_000 + nanoseconds)


def _range_without_variance(data: bytes, order: str) -> Message | None:
    """Up to ROS 2 Humble, Range lacks its last field."""
    try:
        return _decoder(TYPE_NAMES["Range"], order)(data + bytes(4), HEADER_BYTES)[0]
    except struct.error:
        return None


def fields(type_name: str) -> Iterator[tuple[str, str, int | None]]:
    """Each field's name, kind and length, which is 0 for a single value and None for a list.

    A kind is a key of `CODES`, "string", or the name of a message type.
    """
    members: Any = typestore().fielddefs[type_name][1]
    for name, (node, detail) in members:
        length: int | None = 0
        if node.name in ("ARRAY", "SEQUENCE"):
            length, detail = detail[1] if node.name == "ARRAY" else None, detail[0][1]
        yield name, detail if isinstance(detail, str) else detail[0], length


def padding(offset: int, code: str) -> int:
    return -(offset - HEADER_BYTES) % _size(code)


def _size(code: str) -> int:
    return struct.calcsize("<" + code)


class _Function:
    """Its source as it grows. Numbers wait in a run, until a field of unknown size ends that."""

    def __init__(self, order: str) -> None:
        self.order = order
        self.run: list[tuple[str, str, str]] = []  # code, format, and the value in the source
        self._lines: list[str] = []
        self._depth = 1
        self._numbers = count()
        self._known: dict[str, object] = {"frombuffer": np.frombuffer}

    def variable(self) -> str:
        return f"v{next(self._numbers)}"

    def constant(self, value: object) -> str:
        self._known[name := self.variable()] = value
        return name

    def line(self, text: str) -> None:
        self._lines.append("    " * self._depth + text)

    @contextmanager
    def loop(self, head: str) -> Iterator[None]:
        self.line(head)
        self._depth += 1
        yield
        self._depth -= 1

    def take_run(self) -> tuple[str, str]:
        """The name of its `Struct` for each offset modulo 8, and its values."""
        structs = []
        for offset in range(8):
            text = self.order
            for code, own, _ in self.run:
                text += "x" * padding(offset + struct.calcsize(text), code) + own
            structs.append(struct.Struct(text))
        values, self.run = ", ".join(value for *_, value in self.run), []
        return self.constant(structs), values

    def compiled(self, arguments: str) -> Any:
        exec("\n".join([f"def function({arguments}):", *self._lines]), self._known)
        return self._known["function"]


class _Encoder(_Function):
    def add(self, value: str, kind: str, length: int | None = 0) -> None:
        code = CODES.get(kind)
        if length is None:
            self.run.append(("I", "I", f"len({value})"))
        if code and length is None:
            self.flush()
            if (size := _size(code)) > 4:  # the length has aligned smaller ones
                self.line(f"if len({value}): out += bytes(({HEADER_BYTES} - len(out)) % {size})")
            self.line(f"out += {value}.tobytes()")
        elif code and length:
            self.run.append((code, f"{length}{code}", f"*{value}.tolist()"))
        elif code:
            self.run.append((code, code, value))
        elif length != 0:
            self.flush()
            with self.loop(f"for {(item := self.variable())} in {value}:"):
                self.add(item, kind)
                self.flush()
        elif kind == "string":
            self.line(f"{(text := self.variable())} = {value}.encode() + b'\\0'")
            self.run.append(("I", "I", f"len({text})"))
            self.flush()
            self.line(f"out += {text}")
        else:
            self.line(f"{(part := self.variable())} = {value}")
            for name, inner, inner_length in fields(kind):
                self.add(f"{part}.{name}", inner, inner_length)

    def flush(self) -> None:
        if self.run:
            structs, values = self.take_run()
            self.line(f"out += {structs}[len(out) & 7].pack({values})")


class _Decoder(_Function):
    def add(self, kind: str, length: int | None = 0) -> str:
        """An expression for the value, which holds from the next `flush` on."""
        code, value = CODES.get(kind), self.variable()
        items = self.add("uint32") if length is None else str(length)
        if code and length is None:
            self.flush()
            if _size(code) > 4:
                self.line(f"if {items}: at += ({HEADER_BYTES} - at) % {_size(code)}")
            self.line(f"{value} = {self._array('data', code, items, 'at')}")
            self.line(f"at += {items} * {_size(code)}")
        elif code and length:
            self.run.append((code, f"{length * _size(code)}s", value))
            return self._array(value, code)
        elif code:
            self.run.append((code, code, value))
        elif length != 0:
            self.flush()
            self.line(f"{value} = []")
            with self.loop(f"for _ in range({items}):"):
                item = self.add(kind)
                self.flush()
                self.line(f"{value}.append({item})")
        elif kind == "string":
            size = self.add("uint32")
            self.flush()
            self.line(f"{value} = data[at : at + {size} - 1].decode('utf-8', 'replace')")
            self.line(f"at += {size}")
        else:
            members = [self.add(inner, inner_length) for _, inner, inner_length in fields(kind)]
            return f"{self.constant(typestore().types[kind])}({', '.join(members)})"
        return value

    def flush(self) -> None:
        if self.run:
            structs, values = self.take_run()
            self.line(f"run = {structs}[at & 7]")
            self.line(f"{values}, = run.unpack_from(data, at)")
            self.line("at += run.size")

    def _array(self, buffer: str, code: str, *span: str) -> str:
        view = ", ".join([buffer, self.constant(np.dtype(self.order + code)), *span])
        return f"frombuffer({view})" + ("" if self.order == "<" else f".astype('<{code}')")


@cache
def _encoder(type_name: str) -> Callable[[Message], bytes]:
    function = _Encoder("<")
    function.line(f"out = bytearray({_LITTLE_ENDIAN!r})")
    function.add("message", type_name)
    function.flush()
    function.line("return bytes(out)")
    encoder: Callable[[Message], bytes] = function.compiled("message")
    return encoder


@cache
def _decoder(type_name: str, order: str) -> Callable[[bytes, int], tuple[Message, int]]:
    function = _Decoder(order)
    message = function.add(type_name)
    function.flush()
    function.line(f"return {message}, at")
    decoder: Callable[[bytes, int], tuple[Message, int]] = function.compiled("data, at")
    return decoder
