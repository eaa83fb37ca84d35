"""A landing as the planner flies it: one point in the plane of the approach, phase by phase."""

import math
from dataclasses import dataclass, field

from lander_core.assembly.goal_limits import LandingLimits
from lander_core.scenario import Scenario
from lander_design.mission.craft import Craft
from lander_design.mission.keys import PhaseKeys, Section
from lander_design.mission.result import Leg, Shortfall, Turn


@dataclass(frozen=True)
class Style:
    """How much ease the plan gives up to save propellant."""

    analytic: bool  # brake on the analytic law alone, if the engine is strong enough
    turn_deg_s: float  # the fastest of the turn upright
    hovers: bool  # stop above the site, if the engine throttles low enough


STYLES = (Style(True, 1.5, True), Style(False, 2.5, True), Style(False, 4.0, False))


@dataclass(frozen=True)
class Point:
    """Over the ground, and from the site."""

    height_m: float
    short_by_m: float = 0.0
    forward_m_s: float = 0.0
    descent_m_s: float = 0.0
    lean_rad: float = 0.0  # of the thrust, backwards from upright

    @property
    def speed_m_s(self) -> float:
        return math.hypot(self.forward_m_s, self.descent_m_s)


@dataclass
class Flight:
    scenario: Scenario
    craft: Craft
    style: Style
    start: Section
    phases: list[PhaseKeys]
    radius_m: float  # of the site
    ground_speed_m_s: float  # inertial, along the approach
    at: Point
    mass_kg: float
    thorough: bool = True  # may spend a second on cone programs
    legs: list[Leg] = field(default_factory=list)
    turns: list[Turn] = field(default_factory=list)
    shortfalls: list[Shortfall] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)

    @property
    def gm(self) -> float:
        return self.scenario.planet.gm_m3_s2

    @property
    def gravity(self) -> float:
        return self.gm / self.radius_m**2

    @property
    def time_s(self) -> float:
        return sum(leg.duration_s for leg in self.legs)

    @property
    def in_orbit(self) -> bool:
        circular = math.sqrt(self.gm / (self.radius_m + self.at.height_m))
        return self.at.forward_m_s + self.ground_speed_m_s > 0.9 * circular

    def limit(self, name: str) -> float:
        """One of the landing goal's, which the user may have changed."""
        default = LandingLimits.model_fields[name].default
        return float(getattr(self.scenario.goal.params, name, default))

    def following(self, phase: PhaseKeys, *laws: str) -> PhaseKeys | None:
        """The first later phase that flies one of these laws."""
        later = self.phases[self.phases.index(phase) + 1 :]
        return next((each for each in later if each.law in laws and not each.skipped), None)

    def place(self, short_by_m: float) -> float:
        """Put the start this far before the site, if that is open. Returns where the vehicle is."""
        if self.legs or not self.start.is_open("uprange_m"):
            return self.at.short_by_m
        scale = self.radius_m / self.scenario.planet.radius_m
        return float(self.start.settle("uprange_m", short_by_m / scale, digits=5) * scale)

    def point(self, lean_rad: float, turning_rad_s: float = 0.0) -> float:
        """Start with this lean, if that is open. Returns the lean that the vehicle has."""
        if self.legs or self.start.given.quaternion:
            return self.at.lean_rad
        self.start.settle_triple("rate_deg_s", (0.0, -math.degrees(turning_rad_s), 0.0))
        proposal = (180.0, 90.0 - math.degrees(lean_rad), 0.0)
        yaw, pitch, _ = map(math.radians, self.start.settle_triple("attitude_deg", proposal))
        return math.atan2(-math.cos(yaw) * math.cos(pitch), math.sin(pitch))

    def mass_after(self, mass_kg: float, delta_v_m_s: float, acceleration: float) -> float:
        """Never quite nothing, so that even a hopeless flight has figures."""
        spent = delta_v_m_s / self.craft.exhaust_speed(acceleration * mass_kg)
        return max(mass_kg * math.exp(-max(spent, 0.0)), 1e-6 * self.craft.empty_kg)

    def fly(self, phase: PhaseKeys, duration_s: float, delta_v_m_s: float, to: Point) -> None:
        mass_kg = self.mass_after(self.mass_kg, delta_v_m_s, delta_v_m_s / max(duration_s, 1e-9))
        figures = (duration_s, delta_v_m_s, self.mass_kg - mass_kg)
        self.legs.append(Leg(phase.name, *map(float, figures)))
        self.at, self.mass_kg = to, mass_kg

    def turn(self, phase: PhaseKeys, angle_rad: float, planned_s: float, burning: bool) -> None:
        handling = self.craft.handling(self.mass_kg)
        alpha = handling.burning_rad_s2 if burning else handling.free_rad_s2
        least_s = 2.0 * math.sqrt(abs(angle_rad) / alpha)
        if abs(angle_rad) > math.radians(1.0):
            self.turns.append(Turn(phase.name, math.degrees(abs(angle_rad)), least_s, planned_s))

    def fall_short(self, shortfall: Shortfall) -> None:
        """Only the first counts, and none after a law whose end the planner can only guess."""
        if not self.shortfalls and not self.unknown:
            self.shortfalls.append(shortfall)

    def guess(self, phase: PhaseKeys) -> None:
        """For a law of which there is no model: it takes most of the speed, and ends upright."""
        self.unknown.append(phase.name)
        delta_v = 1.1 * self.at.speed_m_s + 30.0 * self.gravity
        duration_s = delta_v * self.mass_kg / (0.8 * self.craft.thrust_n) + 30.0
        duration_s = max(phase.until.peek("time_s", 0.0), duration_s)
        height_m = phase.peek("altitude_m", min(self.at.height_m, 40.0))
        self.fly(phase, duration_s, delta_v, Point(height_m))

    def tune(self, phase: PhaseKeys, **published: float) -> None:
        """Slow these bandwidths down to what the attitude and the engine can follow."""
        agility = self.craft.handling(self.mass_kg).agility
        for name, bandwidth in published.items():
            quickest = 0.25 / self.craft.delay_s
            if name.startswith("vertical"):
                phase.settle(name, min(bandwidth, quickest))
            else:
                phase.settle(name, min(bandwidth * agility, 0.5 * quickest))


def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def slew_time_s(angle_rad: float, alpha_rad_s2: float) -> float:
    """For attitude control to turn and settle, using a third of its torque at most."""
    alpha, rate = min(alpha_rad_s2 / 3.0, math.radians(0.3)), math.radians(3.35)
    peak = min(rate, math.sqrt(abs(angle_rad) * alpha))
    return 1.39 * (abs(angle_rad) / peak + peak / alpha) if peak else 0.0
