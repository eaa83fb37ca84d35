"""The sections of a scenario that part the truth from the nominal: errors, faults, dispersions."""

from typing import Annotated

from pydantic import Field, model_validator

from lander_core.assembly.fault_modes import PARTS, mode_problem
from lander_core.params import NonNegative, Params, Positive, Triple, key_error

_Tilt = Annotated[float, Field(gt=-90, lt=90)]


class Errors(Params):
    """How the truth differs from what flight software is told."""

    position_m: Triple = (0.0, 0.0, 0.0)
    """At the start: forward, left and up."""
    velocity_m_s: Triple = (0.0, 0.0, 0.0)
    """At the start: forward, left and up."""
    attitude_deg: Triple = (0.0, 0.0, 0.0)
    """At the start: a rotation vector in body axes."""
    centre_of_mass_m: Triple = (0.0, 0.0, 0.0)
    """Offset in body axes."""
    centre_of_mass_scale: Triple = (0.0, 0.0, 0.0)
    """A further offset, as shares of the vehicle's radius of gyration at the start."""
    dry_mass_scale: Annotated[float, Field(gt=-1)] = 0.0
    """0.01 is a dry mass 1% above nominal."""
    isp_scale: Annotated[float, Field(gt=-1)] = 0.0
    """0.01 is a specific impulse of the main engines 1% above nominal, at the same thrust."""
    bending_frequency_scale: Annotated[float, Field(gt=-1)] = 0.0
    """0.01 is a bending mode 1% above its nominal frequency, if the vehicle has one."""
    slosh_deg: tuple[_Tilt, _Tilt] = (0.0, 0.0)
    """At the start: how far the liquid in each tank has swung towards body Y and body Z."""
    thrust_scale: Annotated[float, Field(gt=-1)] = 0.0
    """0.01 is an engine 1% stronger than nominal, at the same specific impulse."""
    thrust_misalignment_deg: tuple[float, float] = (0.0, 0.0)
    """Tilt of the engine's thrust towards body Y and body Z."""
    thrust_noise_sigma: Annotated[float, Field(ge=0, le=0.2)] = 0.0
    """Share of the engine's thrust, drawn each cycle in a flight with a seed."""
    thruster_scale_sigma: Annotated[float, Field(ge=0, le=0.2)] = 0.0
    """Share of each thruster's thrust, drawn once in a flight with a seed."""
    thruster_mounting_sigma_deg: NonNegative = 0.0
    """Tilt of each thruster about each axis, drawn once in a flight with a seed."""


class Fault(Params):
    at_s: NonNegative = 0.0
    """When it begins: from the start of the flight, or from when `phase` and `below_m` are met."""
    phase: str | None = None
    """It waits for the phase of this name to begin."""
    below_m: float | None = None
    """It waits for the true altitude to be less than this."""
    thruster: int | None = None
    """A thruster's id. A fault names one thruster, manifold, engine or sensor; a leak, none."""
    manifold: int | None = None
    """A manifold's number."""
    engine: int | None = None
    """An engine's number, from 1."""
    sensor: str | None = None
    """A sensor's name."""
    part: str | None = None
    """The part of that sensor, if not all of it fails."""
    mode: str
    """What goes wrong. [Scenario files](../guides/scenarios.md#faults) lists each part's modes."""
    by: float | None = None
    """The size of the fault, for a mode that has one."""
    for_s: Positive | None = None
    """If absent, a fault that spoils samples spoils one, and any other lasts to the end."""
    probability: Annotated[float, Field(ge=0, le=1)] = 1.0
    """Below 1, the seed decides whether it happens; it never does without a seed."""

    @property
    def kind(self) -> str:
        """The key that names what fails, or "vehicle"."""
        return next((part for part in PARTS if getattr(self, part) is not None), "vehicle")

    @model_validator(mode="after")
    def _one_part_and_its_mode(self) -> "Fault":
        if sum(getattr(self, part) is not None for part in PARTS) > 1:
            raise ValueError(f"expected exactly one of {', '.join(PARTS)}")
        if "at_s" not in self.model_fields_set and self.phase is None and self.below_m is None:
            raise key_error("expected a time, or else phase or below_m", "at_s")
        if self.part is not None and self.sensor is None:
            raise key_error("only a sensor has parts", "part")
        if problem := mode_problem(self.kind, self.mode, self.by):
            raise key_error(*problem)
        return self


class Normal(Params):
    sigma: NonNegative
    """Standard deviation."""
    mean: float | None = None
    """The key's nominal value if absent."""


class Uniform(Params):
    low: float
    """Least value."""
    high: float
    """Greatest value."""

    @model_validator(mode="after")
    def _ordered(self) -> "Uniform":
        if self.low > self.high:
            raise ValueError("expected low to be at most high")
        return self


class Dispersion(Params):
    """One distribution. Each element of a list of numbers is drawn on its own."""

    normal: Normal | None = None
    """A Gaussian."""
    uniform: Uniform | None = None
    """Any value in a range."""
    choice: Annotated[tuple[float, ...], Field(min_length=1)] | None = None
    """One of these values."""

    @model_validator(mode="after")
    def _exactly_one(self) -> "Dispersion":
        if [self.normal, self.uniform, self.choice].count(None) != 2:
            raise ValueError("expected exactly one of normal, uniform and choice")
        return self
