"""Watches a mission, and changes it when a rehearsal shows that it would end badly.

The order of preference is the site, another site, the phase's fallbacks as it lists them, and
last whichever of these touches down most gently. A healthy flight is never rehearsed.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import count, takewhile

import numpy as np

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.maths.ground import on_ground
from lander_core.maths.vector import Array
from lander_core.scenario import Phase
from lander_core.signals import Site
from lander_core.stages import (
    ATTEND,
    NEXT,
    ZERO,
    Bus,
    Record,
    Stage,
    add_scaled,
    kernel,
    norm,
    put,
    quat,
    record,
    rotate,
    scale,
    sub,
    unit,
    vec,
)
from lander_guidance.engine import empty_kg, main_engine
from lander_guidance.fallback.rehearsal import Ending, Rehearsal
from lander_guidance.height import altimeters
from lander_guidance.mission import Mission

# The signs of trouble. Once there has been any, smaller ones count.
_STRENGTH_ERROR, _STRENGTH_CHANGE = 0.04, 0.015  # of the engine's thrust
_SHORTFALL_S, _FURTHER_SHORTFALL_S = 2.0, 1.0  # of full thrust, asked for and not given
_SHORTFALL_MEMORY_S = 20.0
_SIGMAS = 3.0
_OUT_SHARE, _STEADY_S = 0.1, 1.0

_BETWEEN_LOOKS_S = 2.0
_RESIGNED_SHARE = 0.2  # of the time to a crash that nothing averts, before the search is repeated
_RECHECK_S = 60.0  # after trouble, since a rehearsal is less sure of a far end
_PATIENCE_S = 15.0  # a range is awaited for as long as a fallback could still follow this later
_NEARER = 0.6  # each site tried on the way to an unreachable one is at this share of the last
_LEAST_MOVE_M = 10.0
_SHIFTS = (0.01, 0.02, 0.04, 0.07, 0.11, 0.16, 0.25, 0.4, -0.03, -0.1)  # of the way to the site
_GAUGE_SHARE = 0.015  # of the propellant burnt: by so much, what is left may be less than reckoned
_GENTLER = 0.7  # a fallback that is not safe either must cut the impact to this share


class Supervisor:
    def __init__(self, software: FlightSoftware, mission: Mission) -> None:
        self._software, self._mission = software, mission
        self._fallbacks = {phase.name: phase for phase in software.fallbacks}
        self._near_m = max(software.landing_limits.max_distance_m, _LEAST_MOVE_M)
        self._has_altimeter = len(altimeters(software.onboard)) > 0
        engine, vehicle = main_engine(software.onboard), software.onboard.vehicle
        self._state = record(
            full_n=engine.thrust_n,
            exhaust_speed=engine.exhaust_speed_m_s,
            empty_kg=empty_kg(software.onboard, released=0),
            payload_kg=vehicle.payloads.mass_kg,
            thirsty=False,  # the law's time to go is longer than the vehicle could hover
            troubled=False,
            doomed=False,  # the last look found no safe way, so look again
            behind=False,
            blind=False,
            doubt_m=0.0,
            strength=1.0,  # of the engine, at the last look
            recent_strength=1.0,
            steady_s=0.0,  # when that will count as steady
            shortfall=ZERO,
            time_s=0.0,
            next_look_s=0.0,
            resigned_until_s=0.0,  # before this, only a change in the engine is worth a look
        )
        self.stage = Stage(_watch, self._state, self._look)
        mission.rescue = self._rescue

    @cached_property
    def _rehearsal(self) -> Rehearsal:
        return Rehearsal(self._software)

    def make_for(self, site: Site) -> None:
        """Take a new site, or the one on the way to it that brings the vehicle nearest safely."""
        mission, state = self._mission, self._state
        state.troubled, state.next_look_s = True, mission.bus.record.estimate.time_s
        if not mission.phase.fallback:
            mission.move_site(site)
            return
        kept_kg = self._kept_kg()
        end = self._end_at(site, kept_kg)
        short_m = math.inf if end is None else math.dist(end, site.position_fixed)
        if short_m > self._near_m:
            present = mission.bus.site.read().position_fixed
            way = site.position_fixed - present
            length_m = math.hypot(*way)
            shares = takewhile(
                lambda share: share * length_m > max(length_m - short_m, _LEAST_MOVE_M),
                (_NEARER**n for n in count(1)),
            )
            if nearer := self._first_in_reach((present + way * share for share in shares), kept_kg):
                site, short_m = nearer, math.dist(nearer.position_fixed, site.position_fixed)
                mission.tell(
                    f"That site is out of reach. Guidance aims {short_m:,.0f} m short of it."
                )
        if short_m < math.inf:
            mission.move_site(site)
        else:
            mission.tell("That site is out of reach. Guidance keeps the one that it had.")

    def _kept_kg(self) -> float:
        """The propellant that no retarget may spend, unless the present site takes most of it."""
        left_kg = self._rehearsal.fly(self._mission.fork()).left_kg
        burnt_kg = self._software.onboard.vehicle.propellant_kg - left_kg
        return min(_GAUGE_SHARE * burnt_kg, 0.8 * left_kg)

    def _first_in_reach(self, points_fixed: Iterator[Array], kept_kg: float = 0.0) -> Site | None:
        """The second of two in a row that can be reached, since the first may be at the limit."""
        onboard, reached = self._software.onboard, False
        for point in points_fixed:
            site = Site(on_ground(onboard.planet, onboard.terrain, point))
            end, before = self._end_at(site, kept_kg), reached
            reached = end is not None and math.dist(end, site.position_fixed) < self._near_m
            if before and reached:
                return site
        return None

    def _end_at(self, site: Site, kept_kg: float) -> Array | None:
        """Where a flight to this site would land, if safely and with this much propellant left.

        Ground that a scan has shown is given up only for ground that will be scanned.
        """
        twin = self._mission.fork()
        seen = twin.bus.site.read().sighted_ns >= 0
        twin.move_site(site)
        ending = self._rehearsal.fly(twin)
        good = ending.safe and ending.left_kg >= kept_kg and (ending.scanned or not seen)
        return ending.path_fixed[-1] if good else None

    def _look(self, bus: Bus) -> None:
        state, mission, estimate = self._state, self._mission, bus.record.estimate
        cause = self._cause()
        state.troubled, state.doomed, state.shortfall = True, False, ZERO
        state.resigned_until_s = 0.0
        state.strength = np.linalg.norm(estimate.thrust_gain_body)
        state.next_look_s = estimate.time_s + _BETWEEN_LOOKS_S
        if not mission.phase.fallback:
            return
        if state.blind:
            state.next_look_s = estimate.time_s + _PATIENCE_S / 2.0
            if self._has_altimeter and self._can_wait():
                return
        if (planned := self._rehearse()).safe:
            return
        if not state.blind and (site := self._first_in_reach(self._along_the_track())):
            mission.tell(f"{cause} The site is out of reach.")
            mission.choose_site(site)
        else:
            self._fall_back(cause, planned)

    def _rescue(self, reason: str) -> bool:
        self._state.troubled = True
        return self._fall_back(reason, Ending(False))

    def _can_wait(self) -> bool:
        """Whether the best fallback after a wait ends as the best does now: landed, or in orbit."""

        def best(after_s: float) -> Ending | None:
            endings = (self._rehearse(fallback, after_s) for fallback in self._choices())
            return next((ending for ending in endings if ending.safe), None)

        later = best(_PATIENCE_S)
        return later is not None and later.landed == (best(0.0) or later).landed

    def _fall_back(self, cause: str, planned: Ending) -> bool:
        """Whether the mission has turned to a fallback."""
        mission, state = self._mission, self._state
        chosen, impact_m_s = None, _GENTLER * planned.impact_m_s
        for fallback in self._choices():
            ending = self._rehearse(fallback)
            if ending.safe or ending.impact_m_s < impact_m_s:
                chosen, impact_m_s = fallback, ending.impact_m_s
            if ending.safe:
                break
        else:
            state.doomed = True
            wait_s = max(_RESIGNED_SHARE * planned.duration_s, _BETWEEN_LOOKS_S)
            state.resigned_until_s = state.next_look_s + wait_s
        if chosen:
            mission.tell(
                f"{cause} Guidance falls back from '{mission.phase.name}' to '{chosen.name}'."
            )
            mission.turn_to(chosen, cause)
        return chosen is not None

    def _choices(self) -> list[Phase]:
        return [self._fallbacks[name] for name in self._mission.phase.fallback]

    def _rehearse(self, fallback: Phase | None = None, after_s: float = 0.0) -> Ending:
        """With an unconfirmed height, the worse of the highest ground and the lowest."""
        endings = [
            self._rehearsal.fly(self._mission.fork(), sigmas, fallback, after_s)
            for sigmas in ((_SIGMAS, -_SIGMAS) if self._state.blind else (0.0,))
        ]
        return max(endings, key=lambda ending: (not ending.safe, ending.impact_m_s))

    def _along_the_track(self) -> Iterator[Array]:
        """Sites beyond the present one, and then before it."""
        frame = self._mission.site_frame
        way = frame.state(self._mission.bus.read_estimate())[0] * (-1.0, -1.0, 0.0)
        return (frame.point_fixed(way * share) for share in _SHIFTS)

    def _cause(self) -> str:
        state, estimate = self._state, self._mission.bus.record.estimate
        strength = np.linalg.norm(estimate.thrust_gain_body)
        if state.blind:
            return f"No altimeter confirms the height, which may be {state.doubt_m:,.0f} m wrong."
        if abs(strength - 1.0) > _STRENGTH_ERROR:
            return f"The engine gives {strength:.0%} of its thrust."
        if state.thirsty:
            return "The propellant will not last."
        if state.behind:
            return "The engine has not given the push that guidance asked for."
        return "The landing is no longer safe as planned."


@kernel
def _watch(state: Record, bus: Record) -> int:
    estimate, asked = bus.estimate, bus.progress.previous
    step, state.time_s = estimate.time_s - state.time_s, estimate.time_s
    gain, sensed = vec(estimate.thrust_gain_body), vec(estimate.specific_force_body)
    # A law may ask for too much by design, so that counts only after other trouble.
    asked_n = asked.thrust_n if state.troubled else min(asked.thrust_n, state.full_n)
    push_body = scale(unit(gain), state.strength * asked_n / estimate.mass_kg)
    wanted = rotate(quat(asked.q_inertial_body), push_body)
    if math.isfinite(norm(sensed)):
        missing = sub(wanted, rotate(quat(estimate.q_inertial_body), sensed))
        kept = scale(vec(state.shortfall), math.exp(-step / _SHORTFALL_MEMORY_S))
        put(state.shortfall, add_scaled(kept, missing, step) if asked_n > 0.0 else kept)
    # Nothing can be decided while the engine is out, or its strength is still changing.
    out = norm(gain) < _OUT_SHARE or norm(sensed) < _OUT_SHARE * norm(wanted)
    if out or abs(norm(gain) - state.recent_strength) > _STRENGTH_ERROR:
        state.recent_strength, state.steady_s = norm(gain), estimate.time_s + _STEADY_S
    if estimate.time_s < max(state.next_look_s, state.steady_s):
        return NEXT

    state.doubt_m = _SIGMAS * bus.progress.height_sigma_m
    state.blind = bus.progress.height_unconfirmed
    shortfall_s = norm(vec(state.shortfall)) * estimate.mass_kg / state.full_n
    state.behind = shortfall_s > (_FURTHER_SHORTFALL_S if state.troubled else _SHORTFALL_S)
    change = abs(norm(gain) - state.strength)
    changed = change > (_STRENGTH_CHANGE if state.troubled else _STRENGTH_ERROR)
    last_kg = state.empty_kg - estimate.released * state.payload_kg
    weight_n = last_kg * bus.progress.site_frame.gm / norm(vec(estimate.position_inertial)) ** 2
    hovering_s = (estimate.mass_kg - last_kg) * state.exhaust_speed / weight_n
    state.thirsty = asked_n > 0.0 and asked.time_to_go_s > hovering_s
    stale = state.troubled and asked_n > 0.0 and estimate.time_s > state.next_look_s + _RECHECK_S
    worried = state.behind or stale or state.blind or state.thirsty or state.doomed
    return ATTEND if changed or (worried and estimate.time_s >= state.resigned_until_s) else NEXT
