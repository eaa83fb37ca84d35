"""What the stages of control share: the nominal vehicle, and what recent commands should do.

Each command is put through the models of the actuators as it is sent, and the result is kept in a
ring. With D cycles of delay in all, the command sent D + 1 cycles ago acted over the interval just
measured, and the D after it have yet to show.
"""

import math

import numpy as np

from lander_control.allocation.timing import valve_timing
from lander_core.compiled.address import reference, referred
from lander_core.compiled.fields import made_once
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import FLAGS, MAX_THRUSTERS, NUMBER
from lander_core.maths.vector import ZERO
from lander_core.scenario import Control
from lander_core.vehicle import Vehicle
from lander_models.engines import BURN, engine_model
from lander_models.mass import mass_model
from lander_models.torques import disturbance_estimate
from lander_models.valves import PULSES, valve_model

_RING = 8  # holds the longest delay, the measured command and the one being made
_SENT = layout(length=NUMBER, pulses=PULSES, burn=BURN)


@made_once
def control_memory(vehicle: Vehicle, control: Control) -> Record:
    sent = np.zeros(_RING, _SENT)
    sent["length"] = vehicle.cycle_s
    return record(
        cycle_s=vehicle.cycle_s,
        cycle_ns=vehicle.cycle_ns,
        measurement_delay=vehicle.measurement_delay_cycles,
        delay=vehicle.measurement_delay_cycles + vehicle.command_delay_cycles,
        timing=valve_timing(vehicle),
        mass=mass_model(vehicle),
        valves=valve_model(vehicle.thrusters),
        engines=engine_model(vehicle.main_engines),
        cycles=0,
        sent=sent,
        # The last estimate, and the interval that led to it.
        time=math.inf,
        interval=0.0,
        rate=ZERO,
        released=0,
        jolted=False,  # by a release or by the ground
        estimating=control.estimate_disturbance,
        disturbance=disturbance_estimate(vehicle),
        # The moment at which this cycle's command takes effect.
        coming_rate=ZERO,
        target_acceleration=ZERO,  # in body axes
        steering=ZERO,  # the torque that the engines give on purpose
        # What is known of faults.
        suspicious=False,
        available=np.ones(MAX_THRUSTERS, FLAGS),
        jammed=np.zeros(MAX_THRUSTERS, FLAGS),  # stuck on, on a manifold that must stay open
        authority=np.zeros((2, 3)),  # the greatest torque about +X, +Y, +Z and -X, -Y, -Z
        net_authority=np.zeros((2, 3)),  # the same, with that of the jammed thrusters added
        overpowered_s=0.0,
    )


def link_to(shared: Record) -> Record:
    """A field by which a stage with a state of its own finds this record, with `linked`."""
    return reference(np.asarray(shared).reshape(1))


@kernel
def linked(link: Record) -> Record:
    return referred(link)[0]


@kernel
def sent_before(memory: Record, cycles: int) -> Record:
    """0 gives the command that is being made."""
    return memory.sent[(memory.cycles - cycles) % _RING]


@kernel
def just_measured(memory: Record) -> Record:
    return sent_before(memory, memory.delay + 1)
