"""The three navigation plugins: one error-state filter, trusting more and more."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, Hook, ask, call, reference, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.environment import ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.layouts import ATTITUDE, FIX, RANGE, VELOCITY
from lander_core.compiled.stage import AGAIN, Stage
from lander_core.datasheets import (
    AltimeterSheet,
    DopplerSheet,
    SatelliteNavigationSheet,
    StarTrackerSheet,
)
from lander_core.interfaces import Onboard
from lander_core.maths.quaternion import quat, rotate
from lander_core.maths.vector import add, norm, put, scale, turn_about_z, vec
from lander_models.gravity.anomaly import gravity_anomaly, halfway
from lander_models.mass import mass_model
from lander_nav.aiding import altimeter, motion
from lander_nav.health.monitor import weigh
from lander_nav.health.news import News
from lander_nav.health.referee import Case, Referee
from lander_nav.imus import UNMEASURED, imu_sheets
from lander_nav.sensing import Sensing
from lander_nav.state import MAP_ERROR, MASCON, THRUST_SCALE, Filter, Tuning, three
from lander_nav.strapdown import predict
from lander_nav.thrust import estimated_mass, fuse_thrust, tilted

_LEAST_GAIN = 0.05  # guidance divides by the gain, even when the engine is out

# By data sheet: the kind of sample, and what builds the stage that measures with it.
_AIDS: dict[type, tuple[int, Callable[[Any, int, Filter, Onboard], Stage]]] = {
    AltimeterSheet: (RANGE, altimeter.altimeter),
    DopplerSheet: (VELOCITY, motion.doppler),
    StarTrackerSheet: (ATTITUDE, motion.star_tracker),
    SatelliteNavigationSheet: (FIX, motion.satellite_navigation),
}


class Strapdown:
    """Integrates the IMU. The covariance grows, and nothing corrects it."""

    Params: ClassVar[type[Tuning]] = Tuning
    checks_thrust = False
    uses_aiding = False

    def __init__(self, tuning: Tuning, onboard: Onboard) -> None:
        self.onboard = onboard  # whose maps the stages call by address
        self.filter = Filter(tuning, next(iter(imu_sheets(onboard).values())), onboard)
        self.news = News()
        self._sensing = sensing = Sensing(tuning, onboard, self.filter, self.news)
        self.referee = Referee(tuning, self.filter, sensing.voting, self.news)
        self._aids: list[Stage] = []
        for sensor, sheet in enumerate(onboard.sensors.values()):
            for sheet_type, (kind, build) in _AIDS.items():
                if self.uses_aiding and isinstance(sheet, sheet_type):
                    self._add_aid(sensor, kind, build(sheet, sensor, self.filter, onboard), sheet)
        self._hear = Hook(lambda: self.referee.hear(int(self.stage.state.heard)))
        state = record(
            filter=self.filter.reference,
            sensing=sensing.stage.address,
            inertial=reference(np.asarray(sensing.stage.state).reshape(1)),
            checks_thrust=self.checks_thrust,
            monitors=reference(self.referee.monitors),
            referee=self._hear.address,
            heard=0,  # the sensor whose sample is in hand
            camera=-1,  # the sensor whose samples the hook `fuse_frame` takes, if there is one
            fuse_frame=0,
            gravity=handle_of(onboard.gravity),
            terrain=handle_of(onboard.terrain),
            centre_per_kg=mass_model(onboard.vehicle).centre_per_kg,
            sampled_ns=0,
            begun=False,
        )
        self.stage = Stage(_step, state, self._begin)

    def _add_aid(self, sensor: int, kind: int, stage: Stage, sheet: Any) -> None:
        self._aids.append(stage)
        self.referee.cases[sensor] = Case(kind, int(getattr(stage.state, "bias", -1)))
        noise = [value for key, value in sheet if "noise" in key and isinstance(value, float)]
        monitor = self.referee.monitors[sensor]
        monitor.aid, monitor.varies = stage.address, any(noise)

    def _begin(self, bus: Bus) -> int:
        self.news.bus, self.stage.state.begun = bus, True
        return AGAIN


class Unaided(Strapdown):
    """Also compares the accelerometers with the commanded thrust."""

    checks_thrust = True


class Aided(Unaided):
    """Also fuses the altimeter, Doppler, star tracker and satellite navigation."""

    uses_aiding = True


@kernel
def _step(plugin: Record, bus: Record) -> int:
    if not plugin.begun:
        return ATTEND
    state, inertial = referred(plugin.filter)[0], referred(plugin.inertial)[0]
    state.step = (bus.cycle.sampled_ns - plugin.sampled_ns) / 1e9
    if state.step > 0.0:
        plugin.sampled_ns = bus.cycle.sampled_ns
        call(plugin.sensing, bus)
        _advance(plugin, state, inertial.propulsion)
        if plugin.checks_thrust and inertial.comparable:
            meters = inertial.imus.accelerometers
            fuse_thrust(
                inertial.thrust, state, inertial.propulsion, meters.triads[meters.chosen].noise
            )
    else:
        put(bus.estimate.mean_rate_body, UNMEASURED)
        put(bus.estimate.specific_force_body, UNMEASURED)

    for n, monitor in enumerate(referred(plugin.monitors)):
        bus.estimate.gated[n] = False
        if monitor.aid and bus.samples[n].usable:
            call(monitor.aid, bus)
            plugin.heard = n
            bus.estimate.gated[n] = not weigh(monitor, state, bus.samples[n], plugin.referee)
    if plugin.camera >= 0 and bus.samples[plugin.camera].usable:
        ask(plugin.fuse_frame)
    _publish(plugin, state, inertial.propulsion, bus.estimate)
    return NEXT


@kernel
def _advance(plugin: Record, state: Record, model: Record) -> None:
    """Bring the state to the time of the cycle's samples."""
    step = state.step
    middle = halfway(state.gm, vec(state.position), vec(state.velocity), step)
    planet_angle = state.rotation_rate * (state.time + 0.5 * step)
    put(state.modelled_anomaly, gravity_anomaly(plugin.gravity, state.gm, middle, planet_angle))
    predict(state, vec(state.mean_rate_body), vec(state.force_body), model.engine_flow * step, step)
    # The centre of mass moves through the body as the tanks drain, which no accelerometer feels.
    shift = scale(vec(plugin.centre_per_kg), -model.engine_flow * step)
    put(state.position, add(vec(state.position), rotate(quat(state.attitude), shift)))
    state.mass = estimated_mass(state, model)


@kernel
def _publish(plugin: Record, state: Record, model: Record, estimate: Record) -> None:
    position = vec(state.position)
    below = turn_about_z(position, -state.rotation_rate * state.time)
    ground = ground_height(plugin.terrain, below) + state.learnt[MAP_ERROR]
    estimate.time_s = plugin.sampled_ns / 1e9
    put(estimate.position_inertial, position)
    put(estimate.velocity_inertial, vec(state.velocity))
    put(estimate.q_inertial_body, quat(state.attitude))
    put(estimate.rate_body, vec(state.rate_body))
    estimate.mass_kg = estimated_mass(state, model)
    estimate.altitude_m = norm(position) - state.radius - ground
    for i in range(9):
        for j in range(9):
            estimate.covariance[i, j] = state.covariance[i, j]
    strength = max(1.0 + state.learnt[THRUST_SCALE], _LEAST_GAIN)
    put(estimate.thrust_gain_body, scale(tilted(state, vec(model.force_per_newton)), strength))
    anomaly = add(vec(state.modelled_anomaly), three(state.learnt, MASCON))
    put(estimate.gravity_anomaly_inertial, anomaly)
    estimate.released = model.released
