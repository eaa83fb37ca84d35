"""The true state to and from its message. Flight software never imports this."""

import numpy as np

from lander_core.truth import Truth
from lander_ros.wire import messages as m
from lander_ros.wire.messages import (
    INERTIAL_FRAME,
    Message,
    fixed,
    read_stamp,
    scalar_first,
    scalar_last,
)


def truth_message(truth: Truth) -> Message:
    return m.Truth(
        header=m.header(truth.stamp_ns, INERTIAL_FRAME),
        position_inertial_m=fixed(truth.position_inertial),
        velocity_inertial_m_s=fixed(truth.velocity_inertial),
        q_inertial_body_xyzw=scalar_last(truth.q_inertial_body),
        rate_body_rad_s=fixed(truth.rate_body),
        mass_kg=float(truth.mass_kg),
        propellant_kg=float(truth.propellant_kg),
        altitude_m=float(truth.altitude_m),
        thrust_n=float(truth.thrust_n),
        released=int(truth.released),
        interval_s=float(truth.interval_s),
        mean_rate_body_rad_s=fixed(truth.mean_rate_body),
        specific_force_body_m_s2=fixed(truth.specific_force_body),
    )


def read_truth(message: Message) -> Truth:
    return Truth(
        stamp_ns=read_stamp(message),
        position_inertial=np.array(message.position_inertial_m),
        velocity_inertial=np.array(message.velocity_inertial_m_s),
        q_inertial_body=scalar_first(message.q_inertial_body_xyzw),
        rate_body=np.array(message.rate_body_rad_s),
        mass_kg=message.mass_kg,
        propellant_kg=message.propellant_kg,
        altitude_m=message.altitude_m,
        thrust_n=message.thrust_n,
        released=message.released,
        interval_s=message.interval_s,
        mean_rate_body=np.array(message.mean_rate_body_rad_s),
        specific_force_body=np.array(message.specific_force_body_m_s2),
    )
