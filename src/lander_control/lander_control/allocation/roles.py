"""Which thrusters do what in a velocity change, from the layout's roles and manifolds."""

import numpy as np

from lander_control.allocation.on_pulse import Mask
from lander_core.vehicle import Thrusters


class Roles:
    def __init__(self, thrusters: Thrusters) -> None:
        role = np.array([thruster.role for thruster in thrusters.layout])
        along_x = thrusters.directions()[:, 0]
        self._manifold = np.array([thruster.manifold for thruster in thrusters.layout])
        self.aft: Mask = (role == "aft") & (along_x > 0.0)
        self.forward: Mask = (role == "forward") & (along_x < 0.0)
        self.roll: Mask = role == "roll"
        self.lateral: Mask = role == "lateral"

    def fullest_manifold(self, candidates: Mask, prefer_last: bool = False) -> Mask:
        """Those candidates that share the manifold with the most of them."""
        numbers = sorted(set(self._manifold.tolist()), reverse=prefer_last)
        best = max(numbers, key=lambda number: np.sum(candidates & (self._manifold == number)))
        group: Mask = candidates & (self._manifold == best)
        return group

    def burn_set(self, available: Mask, positive: bool, axial_only: bool) -> tuple[Mask, bool]:
        """The thrusters that burn along X, and whether failures have left the set short."""
        side = self.aft if positive else self.forward
        if positive and axial_only:
            whole, left = side, side & available
        else:
            whole, left = self.fullest_manifold(side), self.fullest_manifold(side & available)
        return left, bool(left.sum() < whole.sum())
