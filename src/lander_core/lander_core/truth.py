"""The true state, and the plugins that may see it. Flight software never imports this."""

from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from lander_core.interfaces import Atmosphere, Gravity, Terrain
from lander_core.maths.streams import stream
from lander_core.maths.vector import Array
from lander_core.samples import Sample
from lander_core.scenario import Retarget, Scenario
from lander_core.signals import Command, Guidance, Limit, Outcome

__all__ = ["Goal", "Sensor", "Truth", "Verdict", "World"]


@dataclass(slots=True)
class Truth:
    """The state of the centre of mass; with tanks, of where it would be with the liquid at rest."""

    stamp_ns: int
    position_inertial: Array
    velocity_inertial: Array
    q_inertial_body: Array
    rate_body: Array  # of the rigid body
    mass_kg: float
    propellant_kg: float  # left
    altitude_m: float  # above the true ground; with legs, less the height at which it stands
    thrust_n: float  # of the main engine
    released: int  # payloads gone so far
    # The interval that ends at the stamp, as a perfect IMU would report it, bending included.
    interval_s: float
    mean_rate_body: Array
    specific_force_body: Array


@dataclass(frozen=True, slots=True)
class World:
    """Given to sensor and goal plugins. An absent model is a point mass, a sphere or a vacuum."""

    scenario: Scenario  # with its dispersions drawn
    gravity: Gravity | None
    terrain: Terrain | None
    atmosphere: Atmosphere | None
    seed: int
    name: str  # of this sensor, or "goal"
    # The user's changes of site: the scenario's and, once the flight has ended, the service's.
    retargets: list[Retarget] = field(default_factory=list)

    def random(self, purpose: str = "") -> np.random.Generator:
        """A stream that belongs to this plugin alone."""
        return stream(self.seed, f"world/{self.name}/{purpose}")


class Sensor(Protocol):
    """Built as `Plugin(params, world)`."""

    sample_type: ClassVar[type]  # from lander_core.samples; it decides the ROS message

    def measure(self, truth: Truth, triggered: bool) -> Sample | None:
        """This cycle's sample, if any. `triggered` says that guidance asked for one."""


@dataclass(slots=True)
class Verdict:
    failure: str = ""  # why the goal was missed; empty when it was met
    metrics: dict[str, float] = field(default_factory=dict)
    limits: dict[str, Limit] = field(default_factory=dict)  # by metric, to be shown beside it
    outcome: Outcome | None = None  # of a failure, if neither `crashed` nor `aborted` fits


class Goal(Protocol):
    """Scores a flight against the truth. Built as `Plugin(params, world)`."""

    lands: ClassVar[bool]  # whether the flight is meant to end on the ground

    def observe(self, truth: Truth, guidance: Guidance, command: Command) -> None:
        """See one cycle."""

    def judge(self, truth: Truth) -> Verdict:
        """Score the final state. Called however the flight ends, even in its first cycle."""
