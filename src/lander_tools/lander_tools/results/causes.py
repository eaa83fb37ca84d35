"""Why a flight failed, in words that are the same for all flights that failed alike."""

import re
from collections.abc import Sequence

from lander_core.assembly.timeline import gist
from lander_core.signals import Event

_BREACH = re.compile(r"(\w+) is \S+, (above|below) ")
_MERGED = re.compile(r" \(\d+ times, until .*", re.DOTALL)
_ROUTINE = ("Retargeted to", "Guidance moved the site")
_FAULT_SIZE = re.compile(r" (by|for) [-\d].*")


def cause(outcome: str, reason: str, events: Sequence[Event]) -> str:
    """The outcome, the limits that it broke, and the first thing that went wrong before."""
    broken = [
        f"{name} too {'high' if side == 'above' else 'low'}"
        for name, side in _BREACH.findall(reason)
    ]
    text = f"{outcome}: {', '.join(broken) or gist(reason.partition(chr(10))[0]).rstrip('.')}."
    if first := first_trouble(events):
        told = _MERGED.sub("", first.text)
        text += f" First: {_FAULT_SIZE.sub('.', told) if first.source == 'fault' else gist(told)}"
    return text


def first_trouble(events: Sequence[Event]) -> Event | None:
    """The first injected fault, or else the first event that is not part of a normal flight."""
    faults = (event for event in events if event.source == "fault")
    others = (event for event in events if not event.text.startswith(_ROUTINE))
    return next(faults, None) or next(others, None)
