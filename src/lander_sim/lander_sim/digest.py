"""A hash of every cycle's true state and command, by which two flights are compared."""

import hashlib
import struct

from lander_core.signals import Command
from lander_core.truth import Truth

_SCALARS = struct.Struct("<qqddd?")


class Digest:
    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, truth: Truth, command: Command) -> None:
        actuation = command.actuation
        scalars = _SCALARS.pack(
            truth.stamp_ns,
            command.cycle_ns,
            truth.mass_kg,
            actuation.throttle,
            actuation.cutoff_s,
            actuation.release,
        )
        self._hash.update(
            scalars
            + truth.position_inertial.tobytes()
            + truth.velocity_inertial.tobytes()
            + truth.q_inertial_body.tobytes()
            + truth.rate_body.tobytes()
            + actuation.on_times_ms.tobytes()
            + bytes(actuation.closed_manifolds)
        )

    def text(self) -> str:
        return self._hash.hexdigest()[:32]
