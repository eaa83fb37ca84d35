"""How large and how long the faults of a stress test are."""

from typing import Any

from lander_core.scenario import Scenario

DROPOUT_S = 5.0
RELIGHT_S = 8.0

_BRIEF: list[dict[str, Any]] = [{"for_s": DROPOUT_S}]
# A mode that is not listed is tried as a scenario gives it by default.
_VARIANTS: dict[tuple[str, str], list[dict[str, Any]]] = {
    ("sensor", "silent"): [{}, *_BRIEF],
    # Such samples are refused, so for longer these would only be silence again.
    ("sensor", "nan"): _BRIEF,
    ("sensor", "infinite"): _BRIEF,
    ("sensor", "repeated_stamp"): _BRIEF,
    ("sensor", "backward_stamp"): _BRIEF,
    ("engine", "lost"): [{}, {"for_s": RELIGHT_S}],
    ("engine", "scaled"): [{"by": 0.9}, {"by": 1.15}],
}


def variants(scenario: Scenario, kind: str, part: int | str, mode: str) -> list[dict[str, Any]]:
    """The further keys of each fault that is tried for this part and mode."""
    return _VARIANTS.get((kind, mode), [{}])
