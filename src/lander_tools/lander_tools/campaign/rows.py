"""A run's row, and the replies in which a worker sends it."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import NamedTuple

from lander_core.signals import Event, Result
from lander_tools.campaign.journal import Row
from lander_tools.results.causes import cause
from lander_tools.summary import limit_fields

DRAW = "draw."  # starts the name of a drawn value's column
TOPIC = "lander-rows"  # of the Dask events that bring rows ahead of their batch

# Every row has these columns, of these Arrow types. The goal's metrics and the draws are doubles.
FIXED = {
    "run": "int64",
    "seed": "int64",
    "succeeded": "bool",
    "outcome": "string",
    "reason": "string",
    "cause": "string",
    "error": "string",
    "warnings": "string",
    "events": "string",  # JSON, as in a flight's summary
    "limits": "string",  # likewise
    "digest": "string",
    "cycles": "int64",
    "duration_s": "double",
    "propellant_kg": "double",
}


class Flown(NamedTuple):
    row: Row
    loop_cpu_s: float | None = None  # kept out of the row, which must not depend on the machine
    history: bytes = b""


class Batch(NamedTuple):
    rows: list[Flown]
    run_s: float  # the mean wall time of a run


class NeedsFile(NamedTuple):
    worker: str
    path: str


def result_row(run: int, seed: int, result: Result, draws: Mapping[str, float]) -> Row:
    row = {
        "run": run,
        "seed": seed,
        "succeeded": result.succeeded,
        "outcome": result.outcome,
        "reason": _storable(result.reason),
        "warnings": _storable("\n".join(result.warnings)),
        "events": json.dumps([asdict(event) for event in result.events]),
        "limits": json.dumps(limit_fields(result)),
        "digest": result.digest,
        "cycles": result.cycles,
        "duration_s": result.duration_s,
        "propellant_kg": result.propellant_kg,
    }
    metrics = {_storable(k): v for k, v in result.metrics.items() if k not in FIXED}
    return row | metrics | _columns(draws)


def error_row(run: int, seed: int, error: str, draws: Mapping[str, float]) -> Row:
    text = _storable(error)
    row = {"run": run, "seed": seed, "succeeded": False, "outcome": "aborted"}
    return row | {"reason": text, "error": text} | _columns(draws)


def events_in(row: Row) -> list[Event]:
    return [Event(**event) for event in json.loads(row.get("events") or "[]")]


def with_cause(row: Row) -> Row:
    """It is worked out afresh, so that the rows of an older release get one too."""
    if row["succeeded"]:
        return row
    return row | {"cause": _storable(cause(row["outcome"], row["reason"], events_in(row)))}


def _columns(draws: Mapping[str, float]) -> Row:
    return {DRAW + key: float(value) for key, value in draws.items()}


def _storable(text: str) -> str:
    """Parquet holds only valid UTF-8, which a file name in a message need not be."""
    return text.encode("utf-8", "backslashreplace").decode()
