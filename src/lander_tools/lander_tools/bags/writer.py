"""Streams serialised messages into a rosbag2 folder with one MCAP file."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from lander_core.errors import InputError
from lander_core.loading import dump_scenario
from lander_core.scenario import Scenario
from lander_ros.wire.topics import Topic, flight_topics
from lander_ros.wire.typestore import schema_text, typestore
from lander_tools.bags import metadata
from lander_tools.bags.mcap_writer import McapWriter
from lander_tools.folders import write_failure, write_whole

CHUNK_BYTES = 256 * 1024  # about a hundred cycles: the most that a killed process loses


class BagWriter:
    """A context manager. The bag is complete on leaving it, whatever the reason.

    A signal handler raises in the main thread between any two statements, which would tear a
    record in half. So another thread does all the writing, while the caller waits for it.
    """

    def __init__(self, folder: Path, scenario: Scenario, seed: int | None) -> None:
        self._path = folder / f"{folder.name}_0.mcap"
        self._custom = {
            "lander_format": str(metadata.FORMAT),
            "lander_seed": "none" if seed is None else str(seed),
        }
        self._scenario_text = dump_scenario(scenario)
        self._topics = flight_topics(scenario)
        self._channels: dict[str, int] = {}
        self._waiting: deque[list[tuple[int, int, bytes]]] = deque()
        self._waiting_bytes = 0
        self._closed = False
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if any(folder.iterdir()):
                raise InputError(f"{folder} is not empty, and a bag is never written over.")
            self._file = self._path.open("xb")
        except OSError as error:
            raise write_failure(self._path, error) from error
        self._thread = ThreadPoolExecutor(1, "bag")
        self._run(self._start)

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, topic: Topic, stamp_ns: int, data: bytes) -> None:
        """Add one CDR message. `stamp_ns` is its cycle's, and becomes the log time."""
        self.write_together(stamp_ns, [(topic, data)])

    def write_together(self, stamp_ns: int, messages: Iterable[tuple[Topic, bytes]]) -> None:
        """Add all of these, or, if interrupted, none."""
        group = [(self._channels[topic.name], stamp_ns, data) for topic, data in messages]
        self._waiting.append(group)
        self._waiting_bytes += sum([len(data) for _, _, data in group])
        if self._waiting_bytes >= CHUNK_BYTES:
            self._waiting_bytes = 0
            self._run(self._write_chunk)

    def close(self) -> None:
        self._run(self._finish)

    def _run(self, job: Callable[[], None]) -> None:
        self._thread.submit(self._guarded, job).result()

    def _guarded(self, job: Callable[[], None]) -> None:
        if self._closed:
            self._waiting.clear()
            return
        try:
            job()
        except OSError as error:
            self._closed = True
            with suppress(OSError):
                self._file.close()
            consequence = "The bag is incomplete; it replays up to its last whole chunk."
            raise write_failure(self._path, error, consequence) from error

    def _start(self) -> None:
        self._mcap = McapWriter(self._file, profile="ros2")
        # This record comes first, so that even a bag that is cut short knows its flight.
        self._mcap.add_metadata("lander", {**self._custom, "scenario": self._scenario_text})
        schemas = {
            name: self._mcap.add_schema(name, schema_text(name))
            for name in dict.fromkeys(topic.type for topic in self._topics)
        }
        for topic in self._topics:
            details = {
                "offered_qos_profiles": metadata.yaml_text(metadata.qos_profiles(topic)),
                "topic_type_hash": typestore().hash_rihs01(topic.type),
            }
            self._channels[topic.name] = self._mcap.add_channel(
                metadata.absolute(topic.name), schemas[topic.type], details
            )

    def _write_chunk(self) -> None:
        """It holds whole groups, and so whole cycles."""
        groups = [self._waiting.popleft() for _ in range(len(self._waiting))]
        self._mcap.add_chunk([message for group in groups for message in group])

    def _finish(self) -> None:
        self._write_chunk()
        counts = {topic: self._mcap.counts[self._channels[topic.name]] for topic in self._topics}
        facts = metadata.describe(self._path.name, counts, *self._mcap.span_ns, self._custom)
        self._mcap.add_metadata("rosbag2", {"serialized_metadata": metadata.yaml_text(facts)})
        self._mcap.finish()
        self._file.close()
        self._closed = True
        text = metadata.yaml_text({metadata.ROOT: facts})
        write_whole(self._path.with_name(metadata.FILE_NAME), text + "\n")
