"""Plugin protocols for navigation, guidance and the environment, and what each is given.

Every plugin is a class with a `Params` attribute, a subclass of `lander_core.params.Params`.
It is built as `Plugin(params, context)`. Attitude laws and allocators are in
`lander_core.control`; sensors and goals, which see the truth, are in `lander_core.truth`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lander_core.frames import SiteFrame
from lander_core.maths.streams import stream
from lander_core.maths.vector import Array
from lander_core.params import Params
from lander_core.planet import Planet
from lander_core.signals import Cycle, Demand, Estimate, Site
from lander_core.vehicle import Vehicle

__all__ = [
    "Atmosphere",
    "Gravity",
    "GuidanceLaw",
    "Navigation",
    "Onboard",
    "Progress",
    "Setting",
    "State",
    "Terrain",
]


@dataclass(frozen=True, slots=True)
class Setting:
    """Given to gravity, terrain and atmosphere plugins."""

    planet: Planet
    site_frame: SiteFrame  # on the reference sphere, under the scenario's site
    seed: int  # always 0 for an on-board map
    name: str  # "environment/terrain", "maps/terrain" and so on
    elevation_m: float = 0.0  # of the site, for a terrain that has no heights of its own

    def random(self, purpose: str = "") -> np.random.Generator:
        """A stream that belongs to this plugin alone."""
        return stream(self.seed, f"{self.name}/{purpose}")


class Gravity(Protocol):
    def acceleration(self, position_fixed: Array) -> Array:
        """All of gravitation, point mass included, in planet-fixed axes, m/s²."""


class Terrain(Protocol):
    def heights(self, points_fixed: Array) -> Array:
        """Ground height above the reference sphere under each point: (n, 3) m to (n,) m."""


class Atmosphere(Protocol):
    def density(self, altitude_m: float) -> float:
        """In kg/m³, at this height above the reference sphere."""


@dataclass(frozen=True, slots=True)
class State:
    position_inertial: Array
    velocity_inertial: Array
    q_inertial_body: Array
    rate_body: Array


@dataclass(frozen=True, slots=True)
class Onboard:
    """All that flight software knows before the flight. Given to its plugins."""

    planet: Planet
    vehicle: Vehicle  # nominal
    start: State  # nominal
    site: Site  # as designated, on the map's ground
    sensors: Mapping[str, Params]  # data sheets by sensor name; see lander_core.datasheets
    # The on-board maps. An absent one is a point mass, a sphere or a vacuum.
    gravity: Gravity | None = None
    terrain: Terrain | None = None
    atmosphere: Atmosphere | None = None
    seed: int = 0  # changes with the flight's, but gives none of the simulator's draws
    name: str = "onboard"  # of the plugin that is given this
    on_legs: bool = False  # the flight starts at rest on the ground

    def random(self, purpose: str = "") -> np.random.Generator:
        """A stream that belongs to this plugin alone."""
        return stream(self.seed, f"{self.name}/{purpose}")


class Navigation(Protocol):
    def step(self, cycle: Cycle) -> Estimate:
        """Advance to `cycle.sampled_ns`. Samples are finite and in order; any may be absent."""


@dataclass(slots=True)
class Progress:
    """What the sequencer tells the active law."""

    phase_time_s: float  # 0 in a phase's first cycle
    site: Site  # a new object after each change of site
    site_frame: SiteFrame  # east-north-up, with its origin at that site
    previous: Demand  # the last cycle's, whichever law made it


class GuidanceLaw(Protocol):
    """All laws are built before the flight; each is stepped only during its own phase."""

    def step(self, estimate: Estimate, progress: Progress) -> Demand:
        """This cycle's demand."""
