"""The opening of a failed flight's report: what went wrong first."""

from collections.abc import Sequence

from lander_core.signals import Event
from lander_tools.report.excursions import Excursion, Excursions
from lander_tools.report.page import Text
from lander_tools.results.causes import first_trouble


def what_went_wrong(events: Sequence[Event] | None, excursions: Excursions) -> Text:
    """`events` is None for a run of a release that kept none."""
    timed = [(event.at_s, f"{lead} {event.text}") for lead, event in _first_events(events or ())]
    first, worst = excursions.first, excursions.worst
    if first and worst:
        timed.append((first.start_s, _left_its_band(first)))
        if worst.start_s > first.start_s:
            timed.append((worst.start_s, _left_its_band(worst)))
    lines = [f"At {at_s:,.1f} s: {text}" for at_s, text in sorted(timed, key=lambda t: t[0])]
    if events is None:
        lines.append("This run was stored by a release that kept no events.")
    elif not events:
        lines.append("No fault was injected, and flight software noticed nothing.")
    elif all(event.source == "fault" for event in events):
        lines.append("Flight software noticed nothing.")
    if excursions.judged and not first:
        lines.append("The true error never stayed outside the filter's own three sigma.")
    return Text("What went wrong first", lines)


def _first_events(events: Sequence[Event]) -> list[tuple[str, Event]]:
    if not events:
        return []
    found = [("The first event:", events[0])]
    trouble = first_trouble(events)
    if trouble and trouble is not events[0]:
        found.append(("The first sign of trouble:", trouble))
    if trouble and trouble.source == "fault":
        later = [e for e in events if e.source != "fault" and e.at_s >= trouble.at_s]
        if noticed := first_trouble(later):
            found.append((f"The next event, from {noticed.source}:", noticed))
    return found


def _left_its_band(stay: Excursion) -> str:
    until = "never came back" if stay.to_the_end else f"was back after {stay.end_s:,.1f} s"
    return (
        f"The true {stay.quantity} error ({stay.direction}) left the filter's own three sigma. "
        f"It reached {stay.sigmas:,.1f} sigma, and {until}."
    )
