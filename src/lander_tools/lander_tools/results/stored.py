"""Reading the `summary.json` of a run, a replay or a campaign, from any release."""

import json
from pathlib import Path
from typing import Any

from lander_core.errors import InputError
from lander_core.files.text import read_text
from lander_core.signals import Event


def read_summary(path: Path, marks: tuple[str, ...] = ("outcome", "identical")) -> dict[str, Any]:
    """Empty if there is none, as after an interruption. It must have one of the `marks`."""
    if not path.exists():
        return {}
    text = read_text(path)
    if text.guessed:
        raise InputError(f"{path} is in a legacy code page; save it as UTF-8.")
    try:
        summary = json.loads(text.content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(summary, dict) or not set(marks) & summary.keys():
        raise InputError(f"{path} is not a summary that Lander wrote for this kind of folder.")
    if not isinstance(summary.get("warnings") or [], list):
        raise InputError(f"{path}: warnings: expected a list.")
    if summary.get("format", 1) not in (1, "1"):
        raise InputError(f"{path} has format {summary['format']}, which needs a later release.")
    try:
        events_of(summary)
    except (TypeError, ValueError, LookupError) as error:
        raise InputError(f"{path}: events: expected a list of at_s, source and text.") from error
    return summary


def events_of(summary: dict[str, Any]) -> list[Event]:
    return [
        Event(float(event["at_s"]), str(event["source"]), str(event["text"]))
        for event in summary.get("events") or ()
    ]
