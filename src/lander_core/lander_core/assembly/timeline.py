"""Puts the events of all components into one list that a person can read."""

import re
from collections.abc import Iterable
from dataclasses import replace

from lander_core.signals import Event

RUN_GAP_S = 10.0  # like events that lie further apart are told separately
MAX_EVENTS = 500

_SIGNAL_ORDER = {"fault": 0, "navigation": 1, "guidance": 2, "control": 3}
# A measured figure, as opposed to the bare number of a thruster or an engine.
_FIGURE = re.compile(r"-?\d[\d,]*(\.\d+|(?= ?(?:%|°|(?:k?m|s|kg|k?N|sigma|cycles?|samples?)\b)))")


def timeline(events: Iterable[Event]) -> list[Event]:
    """In time order, with each run of like events merged into its first.

    The result does not depend on how the events of different sources were interleaved.
    """
    runs: list[list[Event]] = []
    latest: dict[tuple[str, str], list[Event]] = {}
    for event in sorted(events, key=_order):
        kind = event.source, event.text if event.source == "fault" else gist(event.text)
        run = latest.get(kind)
        if run and event.at_s - run[-1].at_s <= RUN_GAP_S:
            run.append(event)
        else:
            runs.append([event])
            latest[kind] = runs[-1]
    merged = [_merged(run) for run in runs[:MAX_EVENTS]]
    if left_out := runs[MAX_EVENTS:]:
        text = f"{len(left_out)} later events are left out; a bag's events topic has them all."
        merged.append(Event(float(left_out[0][0].at_s), "simulator", text))
    return merged


def gist(text: str) -> str:
    """The text without its measured figures."""
    return _FIGURE.sub("…", text)


def _order(event: Event) -> tuple[float, int, str]:
    return event.at_s, _SIGNAL_ORDER.get(event.source, len(_SIGNAL_ORDER)), event.source


def _merged(run: list[Event]) -> Event:
    first, last = run[0], run[-1]
    text = first.text
    if len(run) > 1:
        ending = "" if last.text == text else f" The last: {last.text}"
        text += f" ({len(run)} times, until {last.at_s:.1f} s.{ending})"
    return replace(first, at_s=float(first.at_s), text=text)
