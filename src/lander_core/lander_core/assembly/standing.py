"""How a vehicle stands on its legs."""

import numpy as np
from transforms3d.quaternions import mat2quat, quat2mat

from lander_core.frames import SiteFrame
from lander_core.interfaces import State, Terrain
from lander_core.maths.vector import Array
from lander_core.planet import Planet
from lander_core.structure import Legs
from lander_core.vehicle import Vehicle

_ITERATIONS = 30


def pad_depths(planet: Planet, terrain: Terrain | None, state: State, pads: Array) -> Array:
    """How far under the ground these points are at time 0. They count from the centre of mass."""
    places = state.position_inertial + pads @ quat2mat(state.q_inertial_body).T
    depths: Array = planet.radius_m - np.linalg.norm(places, axis=1)
    return depths + terrain.heights(places) if terrain else depths


def stand(
    planet: Planet, terrain: Terrain | None, vehicle: Vehicle, legs: Legs, pads: Array, above: State
) -> State:
    """Lower an upright vehicle until its legs bear its weight, with no moment left over."""
    axes = SiteFrame(planet, above.position_inertial).axes_fixed
    position, attitude = above.position_inertial, quat2mat(above.q_inertial_body)
    stiffness = legs.stiffness(vehicle.dry_mass_kg)
    bearing = np.arange(legs.count)
    for _ in range(_ITERATIONS):
        velocity = -planet.ground_velocity(position, np.zeros(3))
        rate = attitude.T @ [0.0, 0.0, planet.rotation_rad_s]
        state = State(position, velocity, np.array(mat2quat(attitude)), rate)
        weight = vehicle.mass_kg * planet.gm_m3_s2 / (position @ position)
        east, north, _ = axes @ attitude @ pads.T
        # Each pad rises by this, for a unit of lift and of turn about east and about north.
        rises = np.column_stack([np.ones(legs.count), north, -east])
        depths = pad_depths(planet, terrain, state, pads)
        excess = rises[bearing].T @ depths[bearing] - [weight / stiffness, 0.0, 0.0]
        change = np.linalg.solve(rises[bearing].T @ rises[bearing], excess)
        squeeze = depths - rises @ change
        bearing = np.argsort(-squeeze)[: max(np.count_nonzero(squeeze > 0.0), 3)]
        position = position + change[0] * axes[2]
        attitude = quat2mat(np.array([2.0, *(change[1:] @ axes[:2])])) @ attitude
    return state
