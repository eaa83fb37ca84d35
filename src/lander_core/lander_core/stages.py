"""What the author of a stage needs: a plugin whose every cycle runs inside the compiled loop.

Such a plugin has a `stage` attribute in place of its kind's methods.
docs/guides/plugins.md shows one.
"""

from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.environment import (
    QUERY,
    air_density,
    gravity_at,
    ground_height,
    handle_of,
)
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import BUS, code
from lander_core.compiled.stage import AGAIN, Stage
from lander_core.frames import inertial_to_site, site_to_inertial
from lander_core.maths.quaternion import (
    Quat,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    quat,
    rotate,
    rotate_back,
    shortest_arc,
    to_rotation_vector,
)
from lander_core.maths.vector import (
    UNIT_X,
    ZERO,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put,
    scale,
    sub,
    unit,
    vec,
)

__all__ = [
    "AGAIN",
    "ATTEND",
    "BUS",
    "NEXT",
    "QUERY",
    "UNIT_X",
    "ZERO",
    "Bus",
    "Quat",
    "Record",
    "Stage",
    "Vec",
    "add",
    "add_scaled",
    "air_density",
    "code",
    "conjugate",
    "copy_record",
    "cross",
    "dot",
    "from_rotation_vector",
    "gravity_at",
    "ground_height",
    "handle_of",
    "inertial_to_site",
    "kernel",
    "multiply",
    "norm",
    "normalise",
    "put",
    "quat",
    "record",
    "reference",
    "referred",
    "rotate",
    "rotate_back",
    "scale",
    "shortest_arc",
    "site_to_inertial",
    "sub",
    "to_rotation_vector",
    "unit",
    "vec",
]
