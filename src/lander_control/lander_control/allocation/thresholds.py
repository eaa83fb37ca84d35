"""When an allocator starts and stops working on a velocity change."""

from pydantic import model_validator

from lander_core.params import Params, Positive


class Thresholds(Params):
    start_m_s: Positive = 0.01
    """A larger velocity change starts a burn."""
    stop_m_s: Positive = 0.003
    """A smaller one ends it."""

    @model_validator(mode="after")
    def _ordered(self) -> "Thresholds":
        if self.stop_m_s > self.start_m_s:
            raise ValueError("expected stop_m_s to be at most start_m_s")
        return self
