"""What actuators deliver over a step, in body axes."""

from typing import TypeAlias

from lander_core.compiled.kernel import Record, kernel, layout
from lander_core.compiled.layouts import NUMBER, VECTOR
from lander_core.maths.vector import ZERO, Vec, add_scaled, cross, put, sub, vec

# Force, torque about the body's origin, and propellant flow. Over a step each is given twice: as
# its integral, and as its first moment in time about the step's start.
Load: TypeAlias = tuple[Vec, Vec, float]
LOAD = layout(force=VECTOR, torque=VECTOR, flow=NUMBER)
NO_LOAD: Load = (ZERO, ZERO, 0.0)


@kernel
def add_load(total: Load, load: Load, factor: float) -> Load:
    (force, torque, flow), (more_force, more_torque, more_flow) = total, load
    return (
        add_scaled(force, more_force, factor),
        add_scaled(torque, more_torque, factor),
        flow + more_flow * factor,
    )


@kernel
def load_of(stored: Record) -> Load:
    return vec(stored.force), vec(stored.torque), stored.flow


@kernel
def store_load(stored: Record, load: Load) -> None:
    force, torque, stored.flow = load
    put(stored.force, force)
    put(stored.torque, torque)


@kernel
def torque_about(stored: Record, centre: Vec) -> Vec:
    return sub(vec(stored.torque), cross(centre, vec(stored.force)))
