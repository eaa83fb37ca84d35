"""What all commands share: common options, output, errors, signals and exit status."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from types import FrameType
from typing import Annotated, Any, NoReturn, TextIO

import typer

from lander_core.errors import InputError, LanderError
from lander_tools.results.as_json import plain_data, to_json

_MAX_EVENTS_SHOWN = 20
MAX_SEED = 2**63 - 1
plugin_files: list[Path] = []  # those of --plugin


class Engine(str, Enum):
    ros = "ros"
    local = "local"


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A built-in name or a YAML file.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted key. VALUE is YAML."),
]
RunOrBag = Annotated[
    Path, typer.Argument(metavar="RUN_OR_BAG", help="A run folder, a bag or one of its files.")
]
BagScenario = Annotated[
    str | None, typer.Option(metavar="NAME_OR_FILE", help="For a bag that carries none.")
]
BagSeed = Annotated[
    int | None, typer.Option(min=0, max=MAX_SEED, metavar="N", help="For a bag that carries none.")
]
Namespace = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which flight, if the bag holds several.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Output:
    """Standard output: text for people, or the one JSON object."""

    opened = False

    def __init__(self, stream: TextIO, as_json: bool) -> None:
        Output.opened = True
        self._stream = stream
        self._as_json = as_json
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        """Once, though the truth and the map may both read the file that it is about."""
        if message not in self.warnings:
            self.warnings.append(message)
            note(f"Warning: {message}")

    def show(self, fields: Mapping[str, Any], lines: Iterable[str]) -> None:
        text = to_json(fields) if self._as_json else "\n".join(map(printable, lines))
        print(text, file=self._stream, flush=True)

    def fail(self, message: str, status: int) -> NoReturn:
        for line in message.split("\n"):
            note(line)
        if self._as_json:
            self.show({"error": message, "exit_status": status}, ())
        raise typer.Exit(status)


@contextmanager
def command(as_json: bool) -> Iterator[Output]:
    """Run a command's body, turning every failure into a message and its exit status."""
    with _reserved_stdout() as stream, warnings.catch_warnings():
        output = Output(stream, as_json)
        warnings.showwarning = lambda message, *_: output.warn(str(message))
        received: list[int] = []

        def stop(number: int, frame: FrameType | None) -> None:
            # A second signal must not cut short the closing of the bag and the ending of nodes.
            received.append(number)
            if len(received) == 1:
                raise KeyboardInterrupt

        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGTERM, stop)
        try:
            if plugin_files:
                from lander_core.assembly.plugin_files import load_plugin_files

                load_plugin_files(plugin_files).use()
            yield output
        except (typer.Exit, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            # Raised inside a kernel, the interrupt comes out as some other error.
            if received or isinstance(error, KeyboardInterrupt):
                number = received[0] if received else signal.SIGINT
                output.fail(f"Stopped by {signal.Signals(number).name}.", 128 + number)
            if isinstance(error, LanderError):
                output.fail(str(error), error.exit_status)
            if isinstance(error, OSError):
                output.fail(f"{error.filename or 'System error'}: {error.strerror or error}.", 3)
            traceback.print_exc()
            output.fail(f"Lander itself failed: {type(error).__name__}: {error}", 3)


@contextmanager
def _reserved_stdout() -> Iterator[TextIO]:
    """Send whatever plugins, solvers and child processes print to standard error instead."""
    sys.stdout.flush()
    with open(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace") as stream:
        os.dup2(2, 1)  # for good: C libraries flush their buffers only when the process ends
        yield stream


def note(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def table(rows: Iterable[tuple[str, Any]], indent: str = "  ") -> list[str]:
    """Names and values in two columns."""
    pairs = [(name, _shown(plain_data(value))) for name, value in rows]
    width = max((len(name) for name, _ in pairs), default=0)
    return [f"{indent}{name:<{width}}  {value}" for name, value in pairs]


def columns(rows: Sequence[Sequence[str]], indent: str = "  ", right: int = -1) -> list[str]:
    """Rows of texts, in aligned columns. Those from `right` on are aligned to the right."""
    texts = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return [
        indent
        + "  ".join(
            cell.rjust(width) if 0 <= right <= index else cell.ljust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in texts
    ]


def event_lines(events: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    rows = [(f"{event['at_s']:8.1f} s", event["source"], event["text"]) for event in events]
    if rows:
        yield from ("", "Events:", *columns(rows[:_MAX_EVENTS_SHOWN]))
    if len(rows) > _MAX_EVENTS_SHOWN:
        yield f"  and {len(rows) - _MAX_EVENTS_SHOWN} more, which the summary and --json give"


def _shown(value: Any) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.6g}"
    if isinstance(value, list):
        return ", ".join(map(_shown, value)) or "none"
    return "none" if value is None else str(value)


def choose_engine(asked: Engine | None) -> Engine:
    """The ros engine where it is installed. Asking for it by name never falls back."""
    if asked is Engine.local:
        return asked
    from lander_tools.engines.ros import unavailable

    obstacle = unavailable()
    if obstacle and asked is Engine.ros:
        raise InputError(obstacle)
    if obstacle:
        note(f"{obstacle.rstrip('.')}; using the local engine.")
    return Engine.local if obstacle else Engine.ros
