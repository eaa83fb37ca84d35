"""What the deployment planner is asked."""

import math
from typing import Annotated, Literal

from pydantic import Field, model_validator

from lander_core.params import NonNegative, Params, Positive, key_error
from lander_core.vehicle import STANDARD_GRAVITY

_MAX_SEARCH_SIZE = 60_000


class Inputs(Params):
    """The defaults are the Volga upper stage with four satellites."""

    satellites: Annotated[int, Field(ge=1, le=1000)] = 4
    """How many to space evenly round the orbit."""
    satellite_mass_kg: Positive = 500.0
    """Of each."""
    payload_kg: Positive = 3760.0
    """Satellites and adapter. What is not a satellite stays attached."""
    dry_mass_kg: Positive = 840.0
    """Of the stage."""
    propellant_kg: Positive = 900.0
    """The load."""
    reserve_kg: NonNegative = 0.0
    """Part of the load that the plan may not use."""
    isp_s: Annotated[float, Field(ge=10, le=1e5)] = 307.0
    """The main engine's specific impulse."""
    radius_m: Annotated[float, Field(gt=0, le=1e12)] = 6_861_000.0
    """Of the circular target orbit, and of the parking orbit's apogee."""
    parking_perigee_m: Positive = 200_000.0
    """Altitude at which the flight starts."""
    disposal_perigee_m: NonNegative = 50_000.0
    """Altitude to which the last burn lowers the stage's perigee."""
    direction: Literal["best", "outer", "inner"] = "best"
    """On outer ellipses each satellite trails the one before; on inner ones it leads."""
    min_radius_m: Positive = 6_571_000.0
    """No phasing ellipse goes lower."""
    max_radius_m: Positive | None = None
    """No phasing ellipse goes higher."""
    max_revolutions: Annotated[int, Field(ge=1, le=10_000)] = 60
    """Cap on the revolutions of one leg."""
    release_s: NonNegative = 1800.0
    """Time on the target orbit for each release."""
    disposal_s: NonNegative = 7200.0
    """From the end of the last release to the disposal burn."""
    gravity: Literal["point_mass", "j2"] = "point_mass"
    """With `j2`, burns are fitted to the Earth's oblateness and the flight plan flies in it."""
    inclination_deg: Annotated[float, Field(ge=0, le=180)] = 97.4
    """Of the flight plan's orbit, which starts at the ascending node."""
    thrust_n: Positive = 2943.0
    """Of the main engine in the flight plan. The search takes burns as impulses."""
    correction: bool = True
    """The flight plan times and corrects its circularising burns from the measured orbit."""
    gm_m3_s2: Annotated[float, Field(ge=1, le=1e21)] = 3.986004418e14
    """The planet's gravitational parameter."""
    planet_radius_m: Annotated[float, Field(ge=1)] = 6_371_000.0
    """Altitudes count from here."""

    @property
    def mass_kg(self) -> float:
        return self.dry_mass_kg + self.propellant_kg + self.payload_kg

    @property
    def exhaust_speed_m_s(self) -> float:
        return self.isp_s * STANDARD_GRAVITY

    @property
    def speed_m_s(self) -> float:
        """On the target orbit."""
        return math.sqrt(self.gm_m3_s2 / self.radius_m)

    @property
    def period_s(self) -> float:
        """Of the target orbit."""
        return math.tau * self.radius_m / self.speed_m_s

    @model_validator(mode="after")
    def _consistent(self) -> "Inputs":
        carried = self.satellites * self.satellite_mass_kg
        if carried > self.payload_kg * (1.0 + 1e-12):
            raise key_error(
                f"{self.satellites} satellites of {self.satellite_mass_kg:g} kg weigh "
                f"{carried:g} kg; expected at most payload_kg, {self.payload_kg:g}",
                "satellite_mass_kg",
            )
        if self.reserve_kg >= self.propellant_kg:
            message = f"expected less than propellant_kg, {self.propellant_kg:g}"
            raise key_error(message, "reserve_kg")
        for key in ("radius_m", "min_radius_m"):
            if getattr(self, key) <= self.planet_radius_m:
                message = f"expected a radius above planet_radius_m, {self.planet_radius_m:.0f}"
                raise key_error(message, key)
        altitude = self.radius_m - self.planet_radius_m
        for key in ("parking_perigee_m", "disposal_perigee_m"):
            if getattr(self, key) > altitude:
                raise key_error(f"expected at most the target's altitude, {altitude:.0f}", key)
        if self.min_radius_m > self.radius_m:
            raise key_error(f"expected at most radius_m, {self.radius_m:.0f}", "min_radius_m")
        if self.max_radius_m is not None and self.max_radius_m < self.radius_m:
            raise key_error(f"expected at least radius_m, {self.radius_m:.0f}", "max_radius_m")
        if self.satellites * self.max_revolutions > _MAX_SEARCH_SIZE:
            raise key_error(
                f"expected at most {_MAX_SEARCH_SIZE // self.satellites} for this many "
                "satellites, because the search grows with the square of their product",
                "max_revolutions",
            )
        return self
