"""Holding a flight's figures against their limits."""

from collections.abc import Mapping

from lander_core.assembly.goal_limits import Reserve
from lander_core.signals import Limit
from lander_core.truth import Truth, Verdict

_BURNING_SHARE = 0.01  # of full thrust; less is the last of the tail-off


def at_most(**values: float | None) -> dict[str, Limit]:
    """Upper limits by metric, leaving out those that are None."""
    return {name: Limit("max", value) for name, value in values.items() if value is not None}


def breaches(lead: str, metrics: Mapping[str, float], limits: Mapping[str, Limit]) -> str:
    """A sentence on the figures that break their limits; empty if none does."""
    broken = [
        f"{name} is {metrics[name]:.{6 if abs(metrics[name]) >= 1000 else 3}g}, "
        f"{'above' if limit.kind == 'max' else 'below'} {limit.value:g}"
        for name, limit in limits.items()
        if not limit.allows(metrics[name])
    ]
    return f"{lead}, {'; '.join(broken)}." if broken else ""


def still_burning(truth: Truth, full_thrust_n: float) -> str:
    """A state that the engine is still changing is not the one in which the vehicle stays."""
    if truth.thrust_n <= _BURNING_SHARE * full_thrust_n:
        return ""
    return f"The last phase ended with the engine still giving {truth.thrust_n:.0f} N."


def with_reserve(verdict: Verdict, reserve: Reserve, truth: Truth) -> Verdict:
    """Also demand the reserve. Any other failure keeps its outcome."""
    if reserve.min_propellant_kg:
        limit = {"propellant_left_kg": Limit("min", reserve.min_propellant_kg)}
        short = breaches("At the end", {"propellant_left_kg": truth.propellant_kg}, limit)
        if short and not verdict.failure:
            verdict.outcome = "out_of_propellant"
        verdict.failure = f"{verdict.failure} {short}".strip()
        verdict.limits |= limit
    return verdict
