"""The parts of a bag that we write or read in bulk, against the libraries that go one by one."""

import io
from functools import partial

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import Writer
from ruamel.yaml import YAML

from lander_core.signals import Actuation, Command
from lander_ros.wire import topics
from lander_ros.wire.cdr import decode, encode
from lander_ros.wire.signals import command_message
from lander_ros.wire.typestore import typestore
from lander_tools.bags.mcap_writer import LIBRARY, McapWriter
from lander_tools.bags.metadata import yaml_text
from lander_tools.bags.table import Table


def test_our_mcap_file_is_the_one_that_the_library_writes():
    ours, theirs = io.BytesIO(), io.BytesIO()
    writer, library = McapWriter(ours, "ros2"), Writer(theirs)
    library.start("ros2", LIBRARY)
    for each in (writer, library):
        each.add_metadata("lander", {"seed": "3"})
    schemas = writer.add_schema("a/msg/B", "x"), library.register_schema("a/msg/B", "ros2msg", b"x")
    for topic in ("/one", "/silent", "/two"):
        writer.add_channel(topic, schemas[0], {"qos": topic})
        library.register_channel(topic, "cdr", schemas[1], {"qos": topic})
    for chunk in ([(3, 7, b"abc"), (1, 5, b""), (3, 2**40, b"d" * 300)], [], [(1, 6, b"e")]):
        writer.add_chunk(chunk)
        for channel, time_ns, data in chunk:
            library.add_message(channel, time_ns, data, time_ns)
        library.flush()
    for each in (writer, library):
        each.finish()
    assert ours.getvalue() == theirs.getvalue()


@given(st.text(st.characters(codec="utf-8", max_codepoint=0xFFFF)) | st.sampled_from(["No", "1e3"]))
def test_any_file_name_comes_back_from_the_metadata(name):
    data = {"files": [{"path": name, "more": [{"count": 3, "whole": False}]}, name]}
    assert YAML(typ="safe", pure=True).load(yaml_text(data)) == data


def test_a_table_holds_the_numbers_of_messages_of_any_layout():
    commands = [
        Command(n, Actuation(np.arange(1, count + 1), throttle=n / 8), trigger=a, warning=b)
        for n, (count, a, b) in enumerate(
            [(2, "", "long text"), (2, "long text", ""), (0, "", ""), (2, "", "long text")] * 2
        )
    ]
    messages = [encode(command_message(command)) for command in commands]
    messages[4] = None
    last = command_message(commands[-1])
    messages[-1] = bytes(typestore().serialize_cdr(last, topics.COMMAND.type, little_endian=False))
    table = Table(messages, partial(decode, topics.COMMAND.type))
    assert table.present.tolist() == [n != 4 for n in range(8)]
    assert table.kinds[0] == table.kinds[3] == table.kinds[7] != table.kinds[1]
    assert (8 * table.column("actuation.throttle")).ravel().tolist() == [0, 1, 2, 3, 0, 5, 6, 7]
    assert table.column("actuation.on_times_ms", 3)[1:3].tolist() == [[1, 2, 0], [0, 0, 0]]
