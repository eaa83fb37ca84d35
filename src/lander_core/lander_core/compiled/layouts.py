"""The layout of the bus: the one record that every stage of flight software is handed.

A field that shares its name with one of `lander_core.signals`, `samples` or `control` has the same
unit and meaning. A text is held as its `code`, and 0 is no text. Per-sensor arrays are in the
scenario's order, and per-thruster arrays in the layout's.
"""

import hashlib

import numpy as np

from lander_core.compiled.kernel import layout

MAX_SENSORS = 16
MAX_ENGINES = 8
MAX_THRUSTERS = 64
MAX_MANIFOLDS = 256

NUMBER, COUNT, FLAG, TEXT = np.float64, np.int64, np.bool_, np.int64
VECTOR, QUATERNION = (NUMBER, (3,)), (NUMBER, (4,))
PARCEL = np.int64  # the number under which the `Bus` keeps a bulky sample; 0 for none
FLAGS = np.uint8  # of an array, in which Numba takes no booleans

_texts = {0: ""}
_codes = {"": 0}


def code(text: str) -> int:
    """The number that stands for a text on the bus. It is the same in every process."""
    if text not in _codes:
        number = int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:7], "big")
        _codes[text], _texts[number] = number, text
    return _codes[text]


def text_of(number: int) -> str:
    return _texts.get(number, f"Code {number}.")


# The kinds of sample.
IMU, RANGE, VELOCITY, ATTITUDE, FIX, SCAN, BEARINGS, CONTACT = range(8)

SAMPLE = layout(
    present=FLAG,
    usable=FLAG,  # navigation's screen has passed it
    kind=COUNT,  # which of the fields below it fills
    stamp_ns=COUNT,
    rate_body=VECTOR,
    specific_force_body=VECTOR,
    range_m=NUMBER,
    beam=COUNT,
    velocity_body=VECTOR,
    variance_m2_s2=NUMBER,
    q_inertial_body=QUATERNION,
    position_fixed=VECTOR,
    velocity_fixed=VECTOR,
    pads=COUNT,
    parcel=PARCEL,  # a scan or bearings
)

ENGINE_COMMAND = layout(throttle=NUMBER, cutoff_s=NUMBER, gimbal_rad=(NUMBER, (2,)), lost=FLAG)

ACTUATION = layout(
    on_times_ms=(COUNT, (MAX_THRUSTERS,)),
    throttle=NUMBER,
    cutoff_s=NUMBER,
    release=FLAG,
    manifold_closed=(FLAGS, (MAX_MANIFOLDS,)),  # by the manifold's number
    engine_count=COUNT,  # of the entries in `engines`
    engines=(ENGINE_COMMAND, (MAX_ENGINES,)),
    shortfall=NUMBER,
)

CYCLE = layout(index=COUNT, stamp_ns=COUNT, sampled_ns=COUNT, applied=ACTUATION)

ESTIMATE = layout(
    stamp_ns=COUNT,
    time_s=NUMBER,
    position_inertial=VECTOR,
    velocity_inertial=VECTOR,
    q_inertial_body=QUATERNION,
    rate_body=VECTOR,
    mass_kg=NUMBER,
    altitude_m=NUMBER,
    mean_rate_body=VECTOR,
    specific_force_body=VECTOR,
    covariance=(NUMBER, (9, 9)),
    thrust_gain_body=VECTOR,
    gravity_anomaly_inertial=VECTOR,
    released=COUNT,
    gated=(FLAGS, (MAX_SENSORS,)),
    scan=PARCEL,
    invalid_counts=(COUNT, (MAX_SENSORS,)),
    gated_counts=(COUNT, (MAX_SENSORS,)),
    missed_counts=(COUNT, (MAX_SENSORS,)),
)

SITE = layout(position_fixed=VECTOR, sighted_ns=COUNT, sighting_body=VECTOR)
SITE_FRAME = layout(origin=VECTOR, axes=(NUMBER, (3, 3)), gm=NUMBER, rotation_rate=NUMBER)

DEMAND = layout(
    q_inertial_body=QUATERNION,
    thrust_n=NUMBER,
    rate_body=VECTOR,
    angular_acceleration_body=VECTOR,
    cutoff_s=NUMBER,
    has_delta_v=FLAG,
    delta_v_inertial=VECTOR,
    axial_only=FLAG,
    hold_attitude=FLAG,
    cycle_s=NUMBER,
    release=FLAG,
    trigger=TEXT,
    time_to_go_s=NUMBER,
    site_chosen=FLAG,
    site=SITE,
    done=FLAG,
    warning=TEXT,
    abort=TEXT,
)

PROGRESS = layout(
    phase_time_s=NUMBER,
    position_inertial=VECTOR,  # the estimate's, smoothed as the phase asks: the one to steer by
    height_sigma_m=NUMBER,  # of the estimate's altitude, with the map's error
    height_unconfirmed=FLAG,  # a range to the ground is needed, and overdue
    site_changes=COUNT,  # rises by one with each change of site
    site_frame=SITE_FRAME,
    previous=DEMAND,
)

RUNNING, FINISHED, ABORTED = range(3)
GUIDANCE = layout(stamp_ns=COUNT, phase=TEXT, site=SITE, status=COUNT, saturated=FLAG)

ATTITUDE_ERROR = layout(q_target_body=QUATERNION, rate_body=VECTOR)

PULSE_REQUEST = layout(
    lower_rad_s=VECTOR,
    upper_rad_s=VECTOR,
    linear_m_s2=(NUMBER, (MAX_THRUSTERS, 3)),
    angular_rad_s2=(NUMBER, (MAX_THRUSTERS, 3)),
    available=(FLAGS, (MAX_THRUSTERS,)),
    has_delta_v=FLAG,
    delta_v_body=VECTOR,
    axial_only=FLAG,
)

COMMAND = layout(
    stamp_ns=COUNT,
    actuation=ACTUATION,
    cycle_ns=COUNT,
    trigger=TEXT,
    isolated=(FLAGS, (MAX_THRUSTERS,)),
    warning=TEXT,
)

BUS = layout(
    sensor_count=COUNT,
    thruster_count=COUNT,
    # From the vehicle.
    cycle=CYCLE,
    samples=(SAMPLE, (MAX_SENSORS,)),
    # From navigation.
    estimate=ESTIMATE,
    # The sequencer tells the law its progress, and adds the guidance to the law's demand.
    progress=PROGRESS,
    demand=DEMAND,
    guidance=GUIDANCE,
    # Control gives the attitude law its error, and the allocator its request.
    attitude_error=ATTITUDE_ERROR,
    rate_bounds=(NUMBER, (2, 3)),
    request=PULSE_REQUEST,
    on_times_s=(NUMBER, (MAX_THRUSTERS,)),
    command=COMMAND,
)
