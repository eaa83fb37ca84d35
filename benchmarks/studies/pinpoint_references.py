"""Gravity against pyshtools, and convex guidance against gfold.

Usage: python benchmarks/studies/pinpoint_references.py [GRAIL_SHADR_TABLE]

Without a table, it leaves out gravity.
"""

import math
import sys

import gfold
import numpy as np
import pyshtools

from lander_core.frames import SiteFrame
from lander_core.interfaces import Setting
from lander_core.planet import Planet
from lander_design.convex.planner import Planner
from lander_design.convex.problem import Descent
from lander_models.gravity.harmonics import Harmonics

CANT = math.cos(math.radians(27))
TEXTBOOK = gfold.Spacecraft(
    wet_mass=1905,
    fuel=500,
    real_max_thrust=18_600 * CANT,
    min_thrust_pct=0.3,
    max_thrust_pct=0.8,
    initial_position=[2000, 0, 1500],
    initial_velocity=[100, 0, -75],
    fuel_consumption=1 / (225 * 9.807 * CANT),
)
CASES = {
    "gfold's default": gfold.Config(),
    "1,905 kg, 4° glide slope": gfold.Config(
        TEXTBOOK, gfold.Environment(gravity=[0, 0, -3.7114], glide_slope_angle_deg=4)
    ),
}


def gravity(table: str, degree: int = 120) -> None:
    moon = Planet()
    setting = Setting(moon, SiteFrame(moon, moon.point(0, 0)), 0, "environment/gravity")
    model = Harmonics(Harmonics.Params(file=table, degree=degree), setting)
    coefficients, _, header = pyshtools.shio.shread(table, lmax=degree, header=True)
    coefficients[0, 0, 0] = 1.0
    radius, gm = float(header[0]) * 1e3, float(header[1]) * 1e9
    places = np.random.default_rng(0).uniform([-90, 0, -5e3], [90, 360, 1e5], (1000, 3))
    errors = []
    for latitude, longitude, height in [*places, (89.99, 0, 0), (-89.99, 0, 0)]:
        point = moon.point(math.radians(latitude), math.radians(longitude), height)
        up, south, east = pyshtools.gravmag.MakeGravGridPoint(
            coefficients, gm, radius, moon.radius_m + height, latitude, longitude
        )
        ours = SiteFrame(moon, point).axes_fixed @ model.acceleration(point)
        errors.append(np.linalg.norm(ours - [east, -south, up]) / abs(up))
    print(f"Gravity at degree {degree}, {len(errors)} points: worst difference {max(errors):.1e}")


def descent(name: str, config: gfold.Config) -> None:
    craft, environment = config.spacecraft, config.environment
    path = Planner().plan(
        Descent(
            position=np.array(craft.initial_position),
            velocity=np.array(craft.initial_velocity),
            mass=craft.wet_mass,
            least_mass=craft.wet_mass - craft.fuel,
            gravity=-environment.gravity[2],
            exhaust_speed=1.0 / craft.fuel_consumption,
            min_thrust=craft.min_thrust_pct * craft.real_max_thrust,
            max_thrust=craft.max_thrust_pct * craft.real_max_thrust,
            glide_slope=math.radians(environment.glide_slope_angle_deg),
        )
    )
    theirs = gfold.solve(config)
    propellant = craft.wet_mass - theirs.final_mass
    print(
        f"{name}: gfold {propellant:.2f} kg in {theirs.time_points[-1]:.1f} s; "
        f"ours {path.propellant:.2f} kg in {path.duration:.1f} s, {path.miss:.3f} m off; "
        f"{path.propellant / propellant - 1:+.2%}"
    )


if __name__ == "__main__":
    for table in sys.argv[1:]:
        gravity(table)
    for case in CASES.items():
        descent(*case)
