"""Runs or campaigns side by side: their figures, and the keys in which their scenarios differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lander_core.errors import InputError, LanderError
from lander_core.loading import load_scenario
from lander_core.scenario import Scenario
from lander_tools.campaign.manifest import leaves
from lander_tools.results import labels
from lander_tools.results.stored import read_summary

ABSENT = "–"
_TITLES = {"name", "description"}
_OF_STRESS = ("survived", "unexplained")
_LEVELS = ("p50", "p99", "max")


@dataclass(frozen=True)
class Stored:
    folder: Path
    title: str
    summary: dict[str, Any]
    scenario: Scenario | None  # None if it needs a plugin or a file that is not here

    @property
    def is_campaign(self) -> bool:
        return "runs" in self.summary and "metrics" in self.summary

    @property
    def figures(self) -> dict[str, Any]:
        return dict(self.summary["metrics"]) if self.is_campaign else labels.figures(self.summary)


def read_folders(folders: Sequence[Path]) -> list[Stored]:
    if len(folders) < 2:
        raise InputError("Expected at least two folders to compare.")
    names = [folder.resolve().name for folder in folders]
    titles = names if len(set(names)) == len(names) else [str(folder) for folder in folders]
    return [_read(folder, title) for folder, title in zip(folders, titles, strict=True)]


def figure_rows(compared: Sequence[Stored]) -> list[list[str]]:
    """A label, and a cell for each folder."""
    facts = [_facts(stored) for stored in compared]
    rows = [
        [name, *(own.get(name, ABSENT) for own in facts)]
        for name in dict.fromkeys(name for own in facts for name in own)
    ]
    figures = [stored.figures for stored in compared]
    for name in labels.in_order({name: None for own in figures for name in own}):
        cells = [
            _cell(stored, name, own[name]) if name in own else ABSENT
            for stored, own in zip(compared, figures, strict=True)
        ]
        rows.append([labels.label_and_unit(name), *cells])
    return rows


def differences(compared: Sequence[Stored]) -> dict[str, list[Any]]:
    """By dotted key, each folder's value; None where it has none. Empty if one cannot be read."""
    scenarios = [stored.scenario for stored in compared if stored.scenario]
    if len(scenarios) < len(compared):
        return {}
    flat = [
        dict(leaves(scenario.model_dump(mode="json", exclude=_TITLES))) for scenario in scenarios
    ]
    values = {key: [own.get(key) for own in flat] for keys in flat for key in keys}
    return {key: row for key, row in values.items() if any(value != row[0] for value in row)}


def difference_rows(found: dict[str, list[Any]]) -> list[list[str]]:
    return [
        [key, *(ABSENT if value is None else str(value) for value in values)]
        for key, values in found.items()
    ]


def notes(compared: Sequence[Stored]) -> list[str]:
    lines = []
    if any(stored.is_campaign for stored in compared):
        lines.append("A campaign's figures are the median, the 99th percentile and the maximum.")
    if any(cell.endswith("!") for row in figure_rows(compared) for cell in row[1:]):
        lines.append("A figure with ! breaks its limit.")
    return lines + [
        f"The scenario of {stored.title} cannot be loaded here, so no scenarios are compared. "
        "If it uses a plugin from a file, add --plugin FILE."
        for stored in compared
        if stored.scenario is None
    ]


def _read(folder: Path, title: str) -> Stored:
    if not (folder / "scenario.yaml").is_file():
        problem = "not the folder of a run or a campaign" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {problem}.")
    campaign = (folder / "campaign.json").is_file()
    path = folder / "summary.json"
    summary = read_summary(path, ("runs",)) if campaign else read_summary(path)
    if not summary:
        hint = f" `lander report {folder}` sums up its runs so far." if campaign else ""
        raise InputError(f"{folder} has no summary.json: it was stopped before its end.{hint}")
    if campaign and not _is_campaign_summary(summary):
        raise InputError(f"{path} is damaged; `lander report {folder}` writes it again.")
    try:
        scenario = load_scenario(folder / "scenario.yaml")
    except LanderError:
        scenario = None
    return Stored(folder, title, summary, scenario)


def _is_campaign_summary(summary: dict[str, Any]) -> bool:
    numbers = all(isinstance(summary.get(key), int | float) for key in ("runs", "succeeded"))
    tables = all(isinstance(summary.get(key), dict) for key in ("outcomes", "metrics"))
    return numbers and tables and all(isinstance(v, dict) for v in summary["metrics"].values())


def _facts(stored: Stored) -> dict[str, str]:
    summary = stored.summary
    seed = summary.get("seed")
    facts = {"Scenario": str(summary.get("name")), "Seed": "nominal" if seed is None else str(seed)}
    if stored.is_campaign:
        facts["Succeeded"] = f"{summary['succeeded']:,} of {summary['runs']:,}"
        if isinstance(bound := summary.get("success_lower_bound"), float):
            percent = int(1e4 * bound) / 100  # never rounded up
            facts["Success rate, at 95% confidence"] = f"at least {percent:.2f}%"
        facts |= {key.capitalize(): str(summary[key]) for key in _OF_STRESS if key in summary}
        facts |= {f"Runs {outcome}": str(count) for outcome, count in summary["outcomes"].items()}
    elif "outcome" in summary:
        facts["Outcome"] = str(summary["outcome"])
        facts["Digest begins"] = str(summary.get("digest"))[:8]
        if "events" in summary:
            facts["Events"] = str(len(summary["events"] or ()))
    return facts


def _cell(stored: Stored, name: str, value: Any) -> str:
    limit = labels.limits_of(stored.summary).get(name)
    if stored.is_campaign:
        text = " / ".join(_bare(value.get(level), name) for level in _LEVELS)
        value = value.get(limit.kind) if limit else None
    else:
        text = _bare(value, name)
    return f"{text} !" if labels.breaks(limit, value) else text


def _bare(value: object, name: str) -> str:
    """The row's label has the unit."""
    return labels.number(value, name) if type(value) is float else labels.quantity(value, "")
