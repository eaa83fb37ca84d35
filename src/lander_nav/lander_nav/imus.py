"""Reading the IMUs, and the cheap test of whether they agree. `health.voting` settles the rest."""

import math

import numpy as np

from lander_core.compiled.address import ask
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import COUNT, FLAG, NUMBER, VECTOR
from lander_core.datasheets import ImuSheet
from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.maths.vector import ZERO, Vec, add_scaled, by_axis, norm, put, sub, vec
from lander_models.placement import lever_arm, placement, swing, to_body
from lander_nav.state import ACCELEROMETER_BIAS, ACCELEROMETER_GAIN, GYRO_BIAS, GYRO_SCALE, three

MAX_IMUS = 6
UNMEASURED: Vec = (math.nan, math.nan, math.nan)
_GATE_SIGMA = 7.0  # on the length of a difference, in every cycle of every flight
_UNKNOWN_TURNING_RAD_S2 = 0.01

# Three gyros, or three accelerometers.
_TRIAD = layout(
    sensor=COUNT,
    noise=NUMBER,  # density
    bias=NUMBER,
    scale=NUMBER,
    alive=FLAG,  # it gave a sample that is neither frozen nor zero
    stuck=FLAG,
    changes=COUNT,  # of its reading so far
    raw=VECTOR,
    reading=VECTOR,  # in body axes, at the centre of mass
)


def imu_sheets(onboard: Onboard) -> dict[int, ImuSheet]:
    """By their places on the bus."""
    sheets = {n: s for n, s in enumerate(onboard.sensors.values()) if isinstance(s, ImuSheet)}
    if not sheets:
        raise InputError("sensors: expected an IMU among them")
    if len(sheets) > MAX_IMUS:
        raise InputError(f"sensors: expected at most {MAX_IMUS} IMUs, not {len(sheets)}")
    return sheets


def imus_state(onboard: Onboard) -> Record:
    sheets, vehicle = imu_sheets(onboard), onboard.vehicle
    gyros, accelerometers = np.zeros(MAX_IMUS, _TRIAD), np.zeros(MAX_IMUS, _TRIAD)
    specified = ["sensor", "noise", "bias", "scale"]
    for n, (sensor, s) in enumerate(sheets.items()):
        skew = max(s.accelerometer_scale_ppm * 1e-6, s.accelerometer_misalignment_rad)
        gyros[specified][n] = (
            sensor,
            s.gyro_noise_rad_sqrt_s,
            s.gyro_bias_rad_s,
            s.gyro_scale_ppm * 1e-6,
        )
        accelerometers[specified][n] = (
            sensor,
            s.accelerometer_noise_m_s_sqrt_s,
            s.accelerometer_bias_m_s2,
            skew,
        )
    spots = np.array([sheet.place_on(vehicle) for sheet in sheets.values()])
    misplaced = math.sqrt(2.0) * max(sheet.position_sigma_m for sheet in sheets.values())
    places = [placement(sheet, vehicle) for sheet in sheets.values()]

    def channel(triads: Record) -> Record:
        # `chosen` is -1 if none can be believed, and `calm` false while a vote wants every cycle.
        return record(triads=triads, count=len(sheets), chosen=0, calm=True, leeway=0.0, vote=0)

    return record(
        gyros=channel(gyros),
        accelerometers=channel(accelerometers),
        places=np.resize(np.array(places, places[0].dtype), MAX_IMUS),
        # The lever by which errors of the places and of the rate part two accelerometers.
        looseness=_GATE_SIGMA * misplaced + 0.5 * float(np.linalg.norm(np.ptp(spots, axis=0))),
    )


@kernel
def read_gyros(imus: Record, state: Record, bus: Record, step: float) -> None:
    gyros = imus.gyros
    for n in range(gyros.count):
        sample = bus.samples[gyros.triads[n].sensor]
        rate = vec(sample.rate_body)
        _take(gyros.triads[n], sample.usable, rate, to_body(imus.places[n], rate))
    _vote(gyros, step)


@kernel
def read_accelerometers(
    imus: Record, state: Record, bus: Record, rate_before: Vec, step: float
) -> None:
    """The state's rates must be those of this interval."""
    meters, mean, rate = imus.accelerometers, vec(state.mean_rate_body), vec(state.rate_body)
    for n in range(meters.count):
        sample, place = bus.samples[meters.triads[n].sensor], imus.places[n]
        force = vec(sample.specific_force_body)
        swung = swing(lever_arm(place, state.mass), rate_before, mean, rate, step)
        _take(meters.triads[n], sample.usable, force, sub(to_body(place, force), swung))
    turning = norm(sub(rate, rate_before)) / step + norm(mean) ** 2 + _UNKNOWN_TURNING_RAD_S2
    meters.leeway = imus.looseness * turning
    _vote(meters, step)


@kernel
def measured_rate(gyros: Record, state: Record) -> Vec:
    """Of the chosen gyros, less their estimated errors."""
    if gyros.chosen < 0:
        return UNMEASURED
    rate = sub(vec(gyros.triads[gyros.chosen].reading), three(state.learnt, GYRO_BIAS))
    return sub(rate, by_axis(three(state.learnt, GYRO_SCALE), rate))


@kernel
def measured_force(meters: Record, state: Record) -> Vec:
    if meters.chosen < 0:
        return UNMEASURED
    force = sub(vec(meters.triads[meters.chosen].reading), three(state.learnt, ACCELEROMETER_BIAS))
    return add_scaled(force, three(state.learnt, ACCELEROMETER_GAIN), -force[0])


@kernel
def _take(triad: Record, usable: bool, raw: Vec, reading: Vec) -> None:
    if usable:
        # A triad that has never varied, as in a made-up recording, cannot be seen to freeze.
        same = raw == vec(triad.raw)
        triad.stuck = triad.noise > 0.0 and (raw == ZERO or (same and triad.changes > 1))
        triad.changes += not same
        put(triad.raw, raw)
        put(triad.reading, reading)
    triad.alive = usable and not triad.stuck


@kernel
def _vote(channel: Record, step: float) -> None:
    agreed = channel.calm
    for n in range(channel.count):
        agreed = agreed and channel.triads[n].alive
        if agreed and n != channel.chosen:
            agreed = agree(channel.triads[n], channel.triads[channel.chosen], channel.leeway, step)
    if not agreed:
        ask(channel.vote)


@kernel
def agree(first: Record, second: Record, leeway: float, step: float) -> bool:
    """Whether two triads differ by no more than their data sheets allow."""
    size = min(norm(vec(first.reading)), norm(vec(second.reading)))
    variance = (first.noise**2 + second.noise**2) / step + first.bias**2 + second.bias**2
    variance += (first.scale**2 + second.scale**2) * size**2
    allowed = _GATE_SIGMA * math.sqrt(variance) + leeway + 1e-12
    return bool(norm(sub(vec(first.reading), vec(second.reading))) <= allowed)
