"""A landing's plan, and its margins."""

from dataclasses import dataclass, field
from typing import Any, Literal

from lander_core.assembly.auto import Key


@dataclass(frozen=True)
class Leg:
    phase: str
    duration_s: float
    delta_v_m_s: float
    propellant_kg: float


@dataclass(frozen=True)
class Turn:
    phase: str
    angle_deg: float
    least_s: float  # from rest to rest, with all the torque that control has to spare
    planned_s: float


@dataclass(frozen=True)
class Shortfall:
    of: Literal["torque", "thrust", "throttle", "range", "path", "propellant"]
    text: str  # what falls short, by how much, and which key to change


@dataclass(frozen=True)
class Margins:
    available_m_s: float  # from all the propellant
    needed_m_s: float
    reserve_m_s: float  # which must be left on top of that
    propellant_left_kg: float
    first_thrust_to_weight: float
    last_thrust_to_weight: float
    last_least_thrust_to_weight: float  # above 1, the vehicle cannot hover
    offset_held_m: float  # of the centre of mass from the thrust's line, at full thrust
    offset_needed_m: float


@dataclass(frozen=True)
class Plan:
    values: dict[Key, Any] = field(default_factory=dict)  # for the keys that were open
    legs: tuple[Leg, ...] = ()
    turns: tuple[Turn, ...] = ()
    margins: Margins | None = None  # None if the mission is no landing
    shortfalls: tuple[Shortfall, ...] = ()
    unknown_phases: tuple[str, ...] = ()  # flown by laws of which the planner has no model

    @property
    def reason(self) -> str:
        """Why the mission cannot be flown; empty if it can."""
        return " ".join(shortfall.text for shortfall in self.shortfalls)
