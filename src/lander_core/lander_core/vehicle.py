"""The vehicle as a scenario describes it. Body +X is the thrust axis."""

from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, field_validator, model_serializer, model_validator

from lander_core.assembly.fit import check_legs, check_tanks
from lander_core.compiled.layouts import MAX_ENGINES
from lander_core.compiled.layouts import MAX_THRUSTERS as MAX_THRUSTERS
from lander_core.maths.vector import Array
from lander_core.params import (
    Direction,
    NonNegative,
    Params,
    Positive,
    Triple,
    key_error,
    suggestion,
)
from lander_core.propulsion import STANDARD_GRAVITY, Engine, Propulsion, propulsion_of
from lander_core.structure import MAX_TANKS, Legs, Tank

__all__ = ["STANDARD_GRAVITY", "Vehicle"]


_ROLES = ("aft", "forward", "roll", "lateral")


def _whole_milliseconds(time_s: float) -> float:
    if abs(1e3 * time_s - round(1e3 * time_s)) > 1e-9:
        raise ValueError(f"expected a whole number of milliseconds, got {time_s:g} s")
    return time_s


Milliseconds = Annotated[float, Field(ge=0.001, le=1), AfterValidator(_whole_milliseconds)]


class MassPoint(Params):
    mass_kg: Positive
    """Total mass at which these properties hold."""
    inertia_kg_m2: tuple[Positive, Positive, Positive]
    """Moments about X, Y and Z through the centre of mass."""
    products_kg_m2: Triple = (0.0, 0.0, 0.0)
    """The XY, XZ and YZ elements of the inertia matrix."""
    centre_of_mass_m: Triple = (0.0, 0.0, 0.0)
    """In body axes."""

    def inertia_matrix(self) -> Array:
        (xx, yy, zz), (xy, xz, yz) = self.inertia_kg_m2, self.products_kg_m2
        return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])

    @model_validator(mode="after")
    def _possible(self) -> "MassPoint":
        _require_possible(self.inertia_matrix(), "inertia_kg_m2")
        return self


def _require_possible(inertia: Array, subject: str) -> None:
    least, middle, greatest = np.linalg.eigvalsh(inertia)
    if least <= 0.0 or least + middle < greatest * (1.0 - 1e-9):
        raise ValueError(
            f"no body can have {subject}: expected positive principal moments, none above the "
            f"sum of the other two, but they are {least:.6g}, {middle:.6g} and {greatest:.6g}"
        )


class Thruster(Params):
    id: Annotated[int, Field(ge=0, lt=65_536)]
    """The number by which faults and reports name it."""
    manifold: Annotated[int, Field(ge=0, lt=256)] = 1
    """The feed line that it shares with others."""
    role: str = ""
    """`aft`, `forward`, `roll` or `lateral`, for the staged allocator."""
    position_m: Triple
    """In body axes."""
    direction: Direction
    """Of the force on the vehicle."""
    thrust_n: Positive | None = None
    """Its own thrust, in place of `thrusters.thrust_n`."""
    isp_s: Positive | None = None
    """Its own specific impulse, in place of `thrusters.isp_s`."""

    @field_validator("role")
    @classmethod
    def _known_role(cls, role: str) -> str:
        if role and role not in _ROLES:
            raise ValueError(f"unknown role {role!r}; {suggestion(role, _ROLES)}")
        return role


class Thrusters(Params):
    layout: Annotated[tuple[Thruster, ...], Field(min_length=1, max_length=MAX_THRUSTERS)]
    """A list of thrusters, or the name of a CSV file that holds one."""
    thrust_n: Positive
    """Fully open, of each thruster that has no `thrust_n` of its own."""
    isp_s: Positive
    """Specific impulse of each thruster that has no `isp_s` of its own."""
    dead_time_s: Annotated[float, Field(ge=0, lt=0.1)] = 0.010
    """From a command until the thrust begins to change; less than both delays."""
    on_delay_s: Annotated[float, Field(gt=0, le=0.1)] = 0.030
    """Thrust-time lost when a valve opens."""
    off_delay_s: Annotated[float, Field(gt=0, le=0.1)] = 0.027
    """Thrust-time gained when it closes; at most `on_delay_s`."""
    min_on_s: Milliseconds = 0.03
    """The shortest pulse that control commands. It may be longer than a cycle."""
    min_off_s: Milliseconds = 0.03
    """The shortest pause between two pulses."""
    step_s: Milliseconds = 0.01
    """On-times are multiples of this."""

    @property
    def exhaust_speed_m_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY

    @property
    def ids(self) -> list[int]:
        return [thruster.id for thruster in self.layout]

    def positions(self) -> Array:
        return np.reshape([thruster.position_m for thruster in self.layout], (-1, 3))

    def directions(self) -> Array:
        return np.reshape([thruster.direction for thruster in self.layout], (-1, 3))

    def thrusts(self) -> Array:
        """Of each thruster when fully open, N."""
        return np.array([thruster.thrust_n or self.thrust_n for thruster in self.layout])

    def exhaust_speeds(self) -> Array:
        """Of each thruster, m/s."""
        return np.array([STANDARD_GRAVITY * (each.isp_s or self.isp_s) for each in self.layout])

    def forces(self) -> Array:
        """On the vehicle from each open thruster, as (n, 3) N in body axes."""
        return np.asarray(self.thrusts()[:, None] * self.directions())

    @field_validator("layout")
    @classmethod
    def _distinct_ids(cls, layout: tuple[Thruster, ...]) -> tuple[Thruster, ...]:
        ids = [thruster.id for thruster in layout]
        for number in ids:
            if ids.count(number) > 1:
                raise ValueError(f"expected distinct ids, but {number} stands twice")
        return layout

    @model_validator(mode="after")
    def _closes_faster_than_it_opens(self) -> "Thrusters":
        # This keeps the tail of one pulse plus the rise of the next below full thrust.
        if self.off_delay_s > self.on_delay_s:
            raise ValueError("expected off_delay_s to be at most on_delay_s")
        if self.off_delay_s <= self.dead_time_s:
            problem = f"expected more than dead_time_s, {self.dead_time_s:g}"
            raise key_error(f"{problem}, got {self.off_delay_s:g}", "off_delay_s")
        return self


_NO_THRUSTERS = Thrusters.model_construct(layout=(), thrust_n=1.0, isp_s=1.0)


class Payloads(Params):
    count: Annotated[int, Field(ge=0, le=1000)] = 0
    """How many can be released."""
    mass_kg: NonNegative = 0.0
    """Of each, on top of the dry mass."""


class Aerodynamics(Params):
    ballistic_coefficient_kg_m2: Positive
    """Mass over drag coefficient and area, held constant."""
    lift_to_drag: float = 0.0
    """Lift acts at right angles to the airspeed and gives no torque."""
    bank_deg: float = 0.0
    """Turns the lift from upwards to the left."""


class Bending(Params):
    frequency_hz: Annotated[float, Field(gt=0, le=10)]
    """Of the one mode about each body axis."""
    damping: Annotated[float, Field(gt=0, lt=1)] = 0.02
    """Share of critical damping."""
    coupling: Triple = (0.0, 0.0, 0.0)
    """Modal angular acceleration at the gyro for each unit that thrusters give the rigid body."""


class Vehicle(Params):
    dry_mass_kg: Positive
    """Without propellant and payloads."""
    propellant_kg: NonNegative = 0.0
    """One load feeds the engines and the thrusters. Required, if there are any."""
    mass_properties: Annotated[tuple[MassPoint, ...], Field(min_length=1, max_length=2)]
    """One point, or two through which inertia and centre of mass vary linearly with mass."""
    engine: Engine | None = None
    """The main engine, if there is only one."""
    engines: Annotated[tuple[Engine, ...], Field(max_length=MAX_ENGINES)] = ()
    """In place of `engine`: several, which faults and events number from 1. A plugin that reads
    `engine` then finds their sum."""
    thrusters: Thrusters = _NO_THRUSTERS
    """The pulsed thrusters. Only a passive body may lack them."""
    tanks: Annotated[tuple[Tank, ...], Field(max_length=MAX_TANKS)] = ()
    """Tanks whose liquid sloshes. `mass_properties` includes that liquid, at rest."""
    legs: Legs | None = None
    """With them, a flight goes on past contact until the vehicle rests or falls over."""
    payloads: Payloads = Payloads()
    """Satellites to release."""
    aerodynamics: Aerodynamics | None = None
    """Without it, an atmosphere has no effect."""
    bending: Bending | None = None
    """A structural mode that shows in the gyro."""
    cycle_s: Annotated[float, Field(ge=0.01, le=1), AfterValidator(_whole_milliseconds)] = 0.2
    """The period of the flight software, in whole milliseconds."""
    measurement_delay_cycles: Annotated[int, Field(ge=0, le=2)] = 0
    """Samples reach navigation this late."""
    command_delay_cycles: Annotated[int, Field(ge=0, le=2)] = 0
    """Commands reach the valves this late."""

    @property
    def mass_kg(self) -> float:
        """At the start."""
        return self.dry_mass_kg + self.propellant_kg + self.payloads.count * self.payloads.mass_kg

    @property
    def full_load_kg(self) -> float:
        """The most propellant that it is described with, at the start or in `mass_properties`."""
        heaviest_kg = max(point.mass_kg for point in self.mass_properties)
        return self.propellant_kg + max(heaviest_kg - self.mass_kg, 0.0)

    @property
    def cycle_ns(self) -> int:
        return round(1e9 * self.cycle_s)

    @property
    def main_engines(self) -> tuple[Engine, ...]:
        """Each real engine, whichever key gave it."""
        return self.engines or ((self.engine,) if self.engine else ())

    @property
    def engines_ordered_singly(self) -> bool:
        """Whether one throttle and one cutoff are too little to command them."""
        return len(self.engines) > 1 or any(engine.gimbal for engine in self.main_engines)

    @property
    def propulsion(self) -> Propulsion | None:
        """What the main engines can do together."""
        return propulsion_of(self.main_engines) if self.main_engines else None

    def properties_at(self, mass_kg: float) -> tuple[Array, Array]:
        """The inertia matrix and the centre of mass."""
        first, last = self.mass_properties[0], self.mass_properties[-1]
        share = 0.0 if first is last else (mass_kg - first.mass_kg) / (last.mass_kg - first.mass_kg)
        inertia, centre = first.inertia_matrix(), np.array(first.centre_of_mass_m)
        return (
            inertia + share * (last.inertia_matrix() - inertia),
            centre + share * (last.centre_of_mass_m - centre),
        )

    def standing_height_m(self, mass_kg: float) -> float:
        """Of the centre of mass above the pads; 0 without legs."""
        return float(self.properties_at(mass_kg)[1][0]) - self.legs.foot_x_m if self.legs else 0.0

    def hull_points(self) -> dict[str, Triple]:
        """By name, the places in body axes that must not touch the ground."""
        points = {f"engine {n}": e.position_m for n, e in enumerate(self.main_engines, 1)}
        for n, tank in enumerate(self.tanks, 1):
            x, y, z = tank.position_m
            points[f"tank {n}"] = (x - tank.radius_m, y, z)
        return points | {f"thruster {t.id}": t.position_m for t in self.thrusters.layout}

    @model_validator(mode="before")
    @classmethod
    def _engine_or_engines(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("engine") and data.get("engines"):
            raise key_error("expected engine or engines, not both; set engine to null", "engines")
        return data

    @model_validator(mode="after")
    def _sum_the_engines(self) -> "Vehicle":
        if self.engines:
            self.__dict__["engine"] = propulsion_of(self.engines).as_engine()
        return self

    @model_serializer(mode="wrap")
    def _as_it_was_given(self, serialise: Any) -> Any:
        data = serialise(self)
        if not self.thrusters.layout:
            data.pop("thrusters", None)
        return data | {"engine": None} if self.engines and "engine" in data else data

    @model_validator(mode="after")
    def _possible_at_every_mass(self) -> "Vehicle":
        if len({point.mass_kg for point in self.mass_properties}) < len(self.mass_properties):
            raise ValueError("expected the two mass_properties to differ in mass_kg")
        for mass in (self.dry_mass_kg, self.mass_kg):
            subject = f"the inertia that mass_properties gives at {mass:g} kg"
            _require_possible(self.properties_at(mass)[0], subject)
        burns = self.main_engines or self.thrusters.layout
        if burns and "propellant_kg" not in self.model_fields_set:
            raise key_error("expected a value, but there is none", "propellant_kg")
        if self.tanks:
            check_tanks(self)
        if self.legs:
            check_legs(self, self.legs)
        return self
