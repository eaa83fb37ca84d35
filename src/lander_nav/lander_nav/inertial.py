"""The three navigation plugins: one error-state filter, trusting more and more."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, call, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.environment import ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import MAX_SENSORS
from lander_core.compiled.stage import AGAIN, Stage
from lander_core.datasheets import (
    AltimeterSheet,
    DopplerSheet,
    ImuSheet,
    SatelliteNavigationSheet,
    StarTrackerSheet,
)
from lander_core.errors import InputError
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import quat
from lander_core.maths.vector import (
    Vec,
    add,
    add_scaled,
    by_axis,
    norm,
    put,
    scale,
    sub,
    turn_about_z,
    vec,
)
from lander_models.gravity.anomaly import gravity_anomaly, halfway
from lander_models.placement import lever_arm, placement, swing, to_body
from lander_nav.aiding import altimeter, motion
from lander_nav.kalman import apply_correction, doubt, predicted_variance, update
from lander_nav.propulsion import follow_command, propulsion_state
from lander_nav.rate import rate_filter
from lander_nav.state import (
    ACCELEROMETER_BIAS,
    ACCELEROMETER_GAIN,
    ATTITUDE,
    GYRO_BIAS,
    GYRO_SCALE,
    MAP_ERROR,
    MASCON,
    POSITION,
    VELOCITY,
    Filter,
    Tuning,
    three,
)
from lander_nav.strapdown import predict
from lander_nav.thrust import delivered, estimated_mass, expected_force, fuse_thrust

# How well the vehicle's model stands in for a missing IMU sample.
_BLIND_RATE_SIGMA_RAD_S = math.radians(0.05)
_BLIND_FORCE_SIGMA_M_S2 = 0.05
_UNMEASURED: Vec = (math.nan, math.nan, math.nan)

_AIDS: dict[type, Callable[[Any, int, Filter, Onboard], Stage]] = {
    AltimeterSheet: altimeter.altimeter,
    DopplerSheet: motion.doppler,
    StarTrackerSheet: motion.star_tracker,
    SatelliteNavigationSheet: motion.satellite_navigation,
}


class Strapdown:
    """Integrates the IMU. The covariance grows, and nothing corrects it."""

    Params: ClassVar[type[Tuning]] = Tuning
    checks_thrust = False
    uses_aiding = False

    def __init__(self, tuning: Tuning, onboard: Onboard) -> None:
        sheets = list(onboard.sensors.values())
        imus = [n for n, sheet in enumerate(sheets) if isinstance(sheet, ImuSheet)]
        if not imus:
            raise InputError("sensors: expected an IMU among them")
        imu: Any = sheets[imus[0]]
        self.onboard = onboard  # whose maps the stages call by address
        self.filter = Filter(tuning, imu, onboard)
        self._rate_filter = rate_filter(onboard)
        self._aids = {
            n: build(sheet, n, self.filter, onboard)
            for n, sheet in enumerate(sheets)
            for kind, build in _AIDS.items()
            if self.uses_aiding and isinstance(sheet, kind)
        }
        aids = np.zeros(MAX_SENSORS, np.int64)
        aids[list(self._aids)] = [stage.address for stage in self._aids.values()]
        state = record(
            filter=self.filter.reference,
            propulsion=propulsion_state(onboard.vehicle),
            # Drag and lift would pass for errors of the engine.
            checks_thrust=self.checks_thrust and onboard.vehicle.aerodynamics is None,
            imu=imus[0],
            rate_filter=self._rate_filter.address,
            place=placement(imu, onboard.vehicle),
            refusals=np.zeros(MAX_SENSORS, np.int64),
            patience=tuning.recovery_samples,
            aids=aids,
            camera=-1,  # the sensor whose samples `fuse_frame` takes, if there is one
            gravity=handle_of(onboard.gravity),
            terrain=handle_of(onboard.terrain),
            sampled_ns=0,
            attended=False,
        )
        self.stage = Stage(_step, state, self._attend)

    def fuse_frame(self, bus: Bus) -> None:
        raise NotImplementedError

    def _attend(self, bus: Bus) -> int:
        self.fuse_frame(bus)
        self.stage.state.attended = True
        return AGAIN


class Unaided(Strapdown):
    """Also compares the accelerometers with the commanded thrust."""

    checks_thrust = True


class Aided(Unaided):
    """Also fuses the altimeter, Doppler, star tracker and satellite navigation."""

    uses_aiding = True


@kernel
def _step(plugin: Record, bus: Record) -> int:
    state = referred(plugin.filter)[0]
    if not plugin.attended:
        _advance(plugin, state, bus)
        for n in range(bus.sensor_count):
            bus.estimate.gated[n] = False
            if plugin.aids[n] and bus.samples[n].usable:
                call(plugin.aids[n], bus)
                taken = _weigh(state, plugin.refusals[n] >= plugin.patience)
                plugin.refusals[n] = 0 if taken else plugin.refusals[n] + 1
                bus.estimate.gated[n] = not taken
        if plugin.camera >= 0 and bus.samples[plugin.camera].usable:
            return ATTEND
    plugin.attended = False
    _publish(plugin, state, bus.estimate)
    return NEXT


@kernel
def _weigh(state: Record, recover: bool) -> bool:
    """Fuse the rows in hand if all pass the gate. To recover, doubt what they measure."""
    fits = state.rows > 0
    for row in range(state.rows):
        jacobian, residual = state.jacobian[row], state.residual[row]
        if recover and jacobian[MAP_ERROR]:
            doubt(state, MAP_ERROR, 1, residual)
        elif recover:
            for first in (VELOCITY, POSITION, ATTITUDE):
                if norm(three(jacobian, first)) > 0.5:
                    doubt(state, first, 3, residual)
                    break
        fits &= residual**2 <= state.gate**2 * (
            state.variance[row] + predicted_variance(state, jacobian)
        )
    for row in range(state.rows if fits else 0):
        update(state, state.jacobian[row], state.residual[row], state.variance[row])
    apply_correction(state)
    return fits


@kernel
def _advance(plugin: Record, state: Record, bus: Record) -> None:
    """Bring the state to the time of the cycle's samples."""
    estimate, model, sample = bus.estimate, plugin.propulsion, bus.samples[plugin.imu]
    step = (bus.cycle.sampled_ns - plugin.sampled_ns) / 1e9
    put(estimate.mean_rate_body, _UNMEASURED)
    put(estimate.specific_force_body, _UNMEASURED)
    if step <= 0.0:
        return
    plugin.sampled_ns = bus.cycle.sampled_ns
    middle = halfway(state.gm, vec(state.position), vec(state.velocity), step)
    planet_angle = state.rotation_rate * (state.time + 0.5 * step)
    put(state.modelled_anomaly, gravity_anomaly(plugin.gravity, state.gm, middle, planet_angle))

    if sample.usable:
        rate = sub(to_body(plugin.place, vec(sample.rate_body)), three(state.learnt, GYRO_BIAS))
        put(estimate.mean_rate_body, sub(rate, by_axis(three(state.learnt, GYRO_SCALE), rate)))
    estimate.mass_kg = state.mass
    call(plugin.rate_filter, bus)
    follow_command(model, bus.cycle.applied, step)

    rate = vec(estimate.mean_rate_body)
    if sample.usable:
        force = to_body(plugin.place, vec(sample.specific_force_body))
        force = sub(force, three(state.learnt, ACCELEROMETER_BIAS))
        force = add_scaled(force, three(state.learnt, ACCELEROMETER_GAIN), -force[0])
        arm = lever_arm(plugin.place, state.mass)
        force = sub(force, swing(arm, vec(state.rate_body), rate, vec(estimate.rate_body), step))
        put(estimate.specific_force_body, force)
    else:
        rate = scale(add(vec(state.rate_body), vec(estimate.rate_body)), 0.5)
        force = expected_force(state, model, step)[0]
        doubt(state, ATTITUDE, 3, _BLIND_RATE_SIGMA_RAD_S * step)
        doubt(state, VELOCITY, 3, _BLIND_FORCE_SIGMA_M_S2 * step)
    put(state.rate_body, vec(estimate.rate_body))
    predict(state, rate, force, model.engine_flow * step, step)
    state.mass = estimated_mass(state, model)
    if sample.usable and plugin.checks_thrust:
        fuse_thrust(state, model, force, step)


@kernel
def _publish(plugin: Record, state: Record, estimate: Record) -> None:
    position = vec(state.position)
    below = turn_about_z(position, -state.rotation_rate * state.time)
    ground = ground_height(plugin.terrain, below) + state.learnt[MAP_ERROR]
    estimate.time_s = plugin.sampled_ns / 1e9
    put(estimate.position_inertial, position)
    put(estimate.velocity_inertial, vec(state.velocity))
    put(estimate.q_inertial_body, quat(state.attitude))
    put(estimate.rate_body, vec(state.rate_body))
    estimate.mass_kg = estimated_mass(state, plugin.propulsion)
    estimate.altitude_m = norm(position) - state.radius - ground
    for i in range(9):
        for j in range(9):
            estimate.covariance[i, j] = state.covariance[i, j]
    put(estimate.thrust_gain_body, delivered(state, vec(plugin.propulsion.force_per_newton)))
    anomaly = add(vec(state.modelled_anomaly), three(state.learnt, MASCON))
    put(estimate.gravity_anomaly_inertial, anomaly)
    estimate.released = plugin.propulsion.released
