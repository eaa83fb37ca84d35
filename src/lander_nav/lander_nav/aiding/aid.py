"""What the stages of all aiding sensors have in common."""

from lander_core.compiled.address import NEXT
from lander_core.compiled.kernel import Record, kernel, record
from lander_nav.kalman import apply_correction
from lander_nav.state import Filter, Tuning


def aid_state(filter: Filter, tuning: Tuning, sensor: int, **own: object) -> Record:
    """`sensor` is its place on the bus."""
    return record(
        filter=filter.reference, sensor=sensor, refusals=0, patience=tuning.recovery_samples, **own
    )


@kernel
def recovering(aid: Record) -> bool:
    """Whether to doubt the states most likely to be wrong, and take the sample."""
    return bool(aid.refusals >= aid.patience)


@kernel
def conclude(aid: Record, state: Record, bus: Record, accepted: bool) -> int:
    apply_correction(state)
    aid.refusals = 0 if accepted else aid.refusals + 1
    bus.estimate.gated[aid.sensor] = not accepted
    return NEXT
