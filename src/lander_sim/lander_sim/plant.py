"""The true vehicle in its environment: one cycle of flight, ending early if the flight does."""

import numpy as np

from lander_core.compiled.address import NEXT, copy_record
from lander_core.compiled.environment import air_density, ground_height, handle_of
from lander_core.compiled.kernel import Record, kernel, record
from lander_core.compiled.scene import SCENE, Scene, bus_of
from lander_core.compiled.stage import Stage
from lander_core.maths.quaternion import quat
from lander_core.maths.streams import Gaussians, draw, stream
from lander_core.maths.vector import norm, put, turn_about_z, vec
from lander_core.scenario import Fault
from lander_core.truth import Truth, World
from lander_models.gravity.anomaly import gravity_anomaly, halfway
from lander_sim.actuators import actuator_state
from lander_sim.body.dynamics import advance, centre_of
from lander_sim.body.legs import Gear
from lander_sim.body.slosh import Slosh
from lander_sim.body.start import depths_at_start, true_start
from lander_sim.body.state import body_state

_CONTACT_TOLERANCE_NS = 100
# Contact is looked for from twice the height that speed and this acceleration could lose.
_CONTACT_MARGIN_M_S2 = 100.0


class Plant:
    """Its stage advances the scene's truth by one cycle, or to the end of the flight within it."""

    def __init__(self, world: World, scene: Scene) -> None:
        scenario, vehicle = world.scenario, world.scenario.vehicle
        start = true_start(world)
        self._world = world  # it owns the models
        self._noise = Gaussians(stream(world.seed, "thrust noise"), width=1)
        now = record(
            body=body_state(scenario, start), actuators=actuator_state(scenario, world.seed)
        )
        state = record(
            now=now,
            before=now,  # the cycle, kept near the ground
            radius=scenario.planet.radius_m,
            last_ns=np.iinfo(np.int64).max,
            gear=0,  # the address of the legs' stage
            gear_reach=0.0,
            foot_x=vehicle.legs.foot_x_m if vehicle.legs else 0.0,
            payloads=vehicle.payloads.count,
            payload_mass=vehicle.payloads.mass_kg,
            gravity=handle_of(world.gravity),
            terrain=handle_of(world.terrain),
            atmosphere=handle_of(world.atmosphere),
            noise=self._noise.handle,
        )
        self.stage = Stage(_fly, state, on=SCENE)
        self.actuators = state.now.actuators
        body, position = state.now.body, start.position_inertial
        self.slosh = Slosh(scenario, body) if vehicle.tanks else None
        self.gear = Gear(vehicle.legs, world, body) if vehicle.legs else None
        ground_m = world.terrain.heights(position[None])[0] if world.terrain else 0.0
        if self.gear:
            state.gear, state.gear_reach = self.gear.stage.address, 2.0 * self.gear.state.size
            ground_m += vehicle.standing_height_m(vehicle.mass_kg) + body.centre_offset[0]
        if self.gear and scenario.start.on_legs:
            up = position / np.linalg.norm(position)
            scene.record.pads = self.gear.bear(depths_at_start(world, start), up)
        scene.record.applied.cutoff_s = np.inf
        scene.write_truth(
            Truth(
                stamp_ns=0,
                position_inertial=position,
                velocity_inertial=start.velocity_inertial,
                q_inertial_body=start.q_inertial_body,
                rate_body=start.rate_body,
                mass_kg=vehicle.mass_kg,
                propellant_kg=vehicle.propellant_kg,
                altitude_m=float(np.linalg.norm(position) - scenario.planet.radius_m - ground_m),
                thrust_n=0.0,
                released=0,
                interval_s=0.0,
                mean_rate_body=start.rate_body,
                specific_force_body=np.zeros(3),
            )
        )

    def stop_at(self, stamp_ns: int) -> None:
        """Even in the midst of a cycle."""
        self.stage.state.last_ns = stamp_ns

    def leak(self, active: list[Fault]) -> None:
        """Propellant seeps away, with no thrust."""
        self.stage.state.now.body.leak = sum(fault.by or 0.0 for fault in active)


@kernel
def _fly(state: Record, scene: Record) -> int:
    truth, body = scene.truth, state.now.body
    start_ns, cycle_ns = truth.stamp_ns, bus_of(scene).command.cycle_ns
    cycle, noise = cycle_ns / 1e9, draw(state.noise)[0]
    _sample_environment(state, start_ns / 1e9, cycle)
    reach = (_CONTACT_MARGIN_M_S2 * cycle + 2.0 * norm(vec(body.velocity))) * cycle
    near_ground = truth.altitude_m < reach
    body.time, body.ground.pads = start_ns / 1e9, 0
    body.legs = state.gear if truth.altitude_m < reach + state.gear_reach else 0
    if near_ground:
        copy_record(state.before, state.now)

    # The whole cycle. If that ends under the ground, bisect for the moment of contact.
    duration_ns = min(cycle_ns, state.last_ns - start_ns)
    above_ns, below_ns = 0, duration_ns
    while True:
        flown = advance(body, state.now.actuators, scene.applied, cycle, duration_ns / 1e9, noise)
        _tell_truth(state, truth, start_ns + round(flown * 1e9), flown)
        if state.gear:  # the legs find their own contact
            scene.grounded, scene.pads = body.ground.flight_over, body.ground.pads
            break
        scene.grounded |= truth.altitude_m <= 0.0
        if truth.altitude_m > 0.0:
            above_ns = duration_ns
        else:
            below_ns = duration_ns
        found = below_ns - above_ns <= _CONTACT_TOLERANCE_NS
        if not (scene.grounded and near_ground) or (found and duration_ns == below_ns):
            break
        duration_ns = below_ns if found else (above_ns + below_ns) // 2
        copy_record(state.now, state.before)

    if scene.applied.release and truth.released < state.payloads and not scene.grounded:
        truth.released += 1
        body.empty_mass -= state.payload_mass
        body.mass = truth.mass_kg = body.mass - state.payload_mass
    return NEXT


@kernel
def _sample_environment(state: Record, time: float, cycle: float) -> None:
    """Gravity's anomaly and the air are taken at the middle of the cycle, and held."""
    body = state.now.body
    middle = halfway(body.gm, vec(body.position), vec(body.velocity), cycle)
    planet_angle = body.rotation_rate * (time + 0.5 * cycle)
    put(body.modelled_anomaly, gravity_anomaly(state.gravity, body.gm, middle, planet_angle))
    body.density = air_density(state.atmosphere, norm(middle) - state.radius)


@kernel
def _tell_truth(state: Record, truth: Record, stamp_ns: int, interval: float) -> None:
    body = state.now.body
    position = vec(body.position)
    truth.stamp_ns, truth.interval_s = stamp_ns, interval
    put(truth.position_inertial, position)
    put(truth.velocity_inertial, vec(body.velocity))
    put(truth.q_inertial_body, quat(body.attitude))
    put(truth.rate_body, vec(body.rate))
    put(truth.mean_rate_body, vec(body.mean_rate))
    put(truth.specific_force_body, vec(body.specific_force))
    truth.mass_kg, truth.propellant_kg = body.mass, body.mass - body.empty_mass
    truth.thrust_n, truth.altitude_m = body.thrust, norm(position) - state.radius
    if state.gear:
        truth.altitude_m -= centre_of(body, body.mass)[0] - state.foot_x
    if state.terrain.present:
        below = turn_about_z(position, -body.rotation_rate * stamp_ns / 1e9)
        truth.altitude_m -= ground_height(state.terrain, below)
