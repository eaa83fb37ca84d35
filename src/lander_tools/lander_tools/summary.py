"""A flight's summary: the fields of `summary.json` and of `lander fly --json`."""

from dataclasses import asdict
from typing import Any

from lander_core.assembly.registry import lander_version
from lander_core.signals import Result

FORMAT = 1


def summarise(
    name: str, engine: str, seed: int | None, result: Result, loop_cpu_s: float
) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "format": FORMAT,
        "name": name,
        "engine": engine,
        "seed": seed,
        "outcome": result.outcome,
        "reason": result.reason,
        "cycles": result.cycles,
        "duration_s": result.duration_s,
        "propellant_kg": result.propellant_kg,
    }
    closing = {
        "digest": result.digest,
        "loop_cpu_s": loop_cpu_s,
        "phases": [{"name": phase, "start_s": start} for phase, start in result.phase_starts_s],
        "warnings": result.warnings,
        "events": [asdict(event) for event in result.events],
        "limits": limit_fields(result),
        "lander_version": lander_version(),
    }
    # A goal plugin's metric never replaces one of these.
    return fields | {k: v for k, v in result.metrics.items() if k not in fields} | closing


def limit_fields(result: Result) -> dict[str, dict[str, float]]:
    return {name: {limit.kind: float(limit.value)} for name, limit in result.limits.items()}
