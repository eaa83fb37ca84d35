"""How large and how long the faults of a stress test are."""

from typing import Any

from lander_core import samples
from lander_core.assembly.fault_modes import MODES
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
# An offset or a noise far beyond any data sheet, yet plausible, by type of sample and part.
_SENSOR_ERRORS: dict[type | None, dict[str | None, float]] = {
    samples.ImuSample: {"gyro": 0.5, "accelerometer": 0.2},
    samples.RangeSample: {None: 300.0},
    samples.VelocitySample: {None: 3.0},
    samples.AttitudeSample: {None: 1.0},
    samples.FixSample: {"position": 300.0, "velocity": 3.0},
    samples.ScanSample: {None: 30.0},
    samples.BearingsSample: {None: 1.0},
}


def variants(scenario: Scenario, kind: str, part: int | str, mode: str) -> list[dict[str, Any]]:
    """The further keys of each fault that is tried for this part and mode."""
    if kind == "sensor" and mode in ("biased", "noisy", "frozen", "zero"):
        errors = _SENSOR_ERRORS.get(scenario.sensors[str(part)].sample_type)
        return [
            ({"part": name} if name else {}) | ({"by": by} if MODES[kind][mode] else {})
            for name, by in (errors or {}).items()
        ] or [{}]
    return _VARIANTS.get((kind, mode), [{}])
