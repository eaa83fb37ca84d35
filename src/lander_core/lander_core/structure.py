"""A vehicle's tanks and legs, as a scenario describes them."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from lander_core.maths.vector import Array
from lander_core.params import NonNegative, Params, Positive, Triple, key_error

__all__ = ["Legs", "Tank"]

MAX_TANKS = 8
MAX_LEGS = 8

# The first sloshing mode in a sphere, by linear potential flow: the depth over the radius R,
# ω² R over the acceleration, and the share of the liquid that swings. In a tank that is more than
# 90% full little swings, and the frequency is held.
_DEPTHS, _FREQUENCIES_SQUARED, _SWINGING = np.array(
    [
        (0.0, 1.0, 1.0),
        (0.2, 1.0723, 0.930),
        (0.4, 1.1583, 0.854),
        (0.6, 1.2625, 0.771),
        (0.8, 1.3924, 0.680),
        (1.0, 1.5602, 0.580),
        (1.2, 1.7882, 0.470),
        (1.4, 2.1233, 0.350),
        (1.6, 2.6867, 0.222),
        (2.0, 2.6867, 0.0),
    ]
).T

_ELASTIC_SHARE_OF_RADIUS = 0.01
_STIFFEST_DEFAULT_RAD_S = math.tau * 10.0


class Tank(Params):
    """A sphere whose liquid swings like a pendulum hung from its centre."""

    position_m: Triple = (0.0, 0.0, 0.0)
    """Of its centre, in body axes."""
    radius_m: Positive
    """Of its inside."""
    share: Annotated[float, Field(gt=0, le=1)] = 1.0
    """Of the vehicle's propellant, at all times. What no tank holds does not slosh."""
    damping: Annotated[float, Field(ge=0, lt=1)] = 0.02
    """Share of critical damping."""
    density_kg_m3: Positive | None = None
    """Of the liquid. If absent, the tank is full when the vehicle is at its heaviest, whether at
    the start or in `mass_properties`."""

    @property
    def volume_m3(self) -> float:
        return 4.0 / 3.0 * math.pi * self.radius_m**3

    def capacity_kg(self, full_load_kg: float) -> float:
        """Given the most propellant that the vehicle is described with."""
        if self.density_kg_m3:
            return self.density_kg_m3 * self.volume_m3
        return self.share * full_load_kg

    def pendulum(self, propellant_kg: Array, full_load_kg: float) -> tuple[Array, Array]:
        """The mass and length of the pendulum, for each amount of the vehicle's propellant."""
        liquid_kg = self.share * propellant_kg
        fill = np.clip(liquid_kg / max(self.capacity_kg(full_load_kg), 1e-12), 0.0, 1.0)
        depth = 1.0 + 2.0 * np.sin(np.arcsin(2.0 * fill - 1.0) / 3.0)
        return (
            liquid_kg * np.interp(depth, _DEPTHS, _SWINGING),
            self.radius_m * np.interp(depth, _DEPTHS, 1.0 / _FREQUENCIES_SQUARED),
        )


class SecondStage(Params):
    from_m: Positive
    """The stroke at which it begins."""
    crush_n: Positive
    """The crushing force from there on."""


class Legs(Params):
    """Equal legs, evenly spaced round the X axis. Each strut shortens along X."""

    count: Annotated[int, Field(ge=3, le=MAX_LEGS)] = 4
    """How many there are. Reports number them from 1."""
    radius_m: Positive
    """From the X axis to each pad."""
    foot_x_m: float
    """Where the pads are along X, before any stroke."""
    first_leg_deg: float = 0.0
    """Where leg 1 stands, from +Y towards +Z. The others follow in that direction."""
    crush_n: Positive
    """A strut is elastic up to this force, at which it shortens for good."""
    stroke_m: Positive
    """How far it can shorten before it bottoms out."""
    second_stage: SecondStage | None = None
    """A harder part of the stroke."""
    friction: NonNegative = 0.6
    """Coulomb's coefficient between pad and ground. 100 holds the pads fast."""
    stiffness_n_m: Positive | None = None
    """Of each leg, in every direction. If absent, it gives 1% of `radius_m` before it crushes,
    or more if the empty vehicle would otherwise bounce faster than 10 Hz."""
    damping: Annotated[float, Field(gt=0, le=5)] = 2.0
    """Of the legs as they spring back, as a share of critical damping for the empty vehicle."""
    contact_sensor: bool = True
    """Adds the sensor `contact` to a scenario that has none of that kind."""

    def pads(self) -> Array:
        """Their places before any stroke, as (count, 3) m in body axes."""
        angles = math.radians(self.first_leg_deg) + math.tau * np.arange(self.count) / self.count
        across = self.radius_m * np.array([np.cos(angles), np.sin(angles)])
        return np.column_stack([np.full(self.count, self.foot_x_m), *across])

    def stiffness(self, dry_mass_kg: float) -> float:
        """Of each leg, N/m."""
        return self.stiffness_n_m or min(
            self.crush_n / (_ELASTIC_SHARE_OF_RADIUS * self.radius_m),
            dry_mass_kg * _STIFFEST_DEFAULT_RAD_S**2 / self.count,
        )

    @model_validator(mode="after")
    def _stages_in_order(self) -> "Legs":
        second = self.second_stage
        if second and second.from_m >= self.stroke_m:
            problem = f"expected less than stroke_m, {self.stroke_m:g}, got {second.from_m:g}"
            raise key_error(problem, "second_stage", "from_m")
        if second and second.crush_n < self.crush_n:
            problem = f"expected at least the first stage's {self.crush_n:g}"
            raise key_error(f"{problem}, got {second.crush_n:g}", "second_stage", "crush_n")
        return self
