"""A list of phases under way: which law flies, since when, and to which site.

Each cycle has three stages: `_brief` tells the law where the mission stands, the law fills in the
demand, and `_review` checks it. Python steps in only when the phase or the site changes.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.address import ATTEND, NEXT, copy_record, reference
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, blank, kernel, record
from lander_core.compiled.layouts import ABORTED, DEMAND, FINISHED, RUNNING, code, text_of
from lander_core.compiled.soundness import UNSOUND, is_sound
from lander_core.compiled.stage import AGAIN, Slot, Stage, stage_of
from lander_core.frames import SiteFrame
from lander_core.maths.quaternion import quat
from lander_core.maths.vector import ZERO, add, add_scaled, norm, put, sub, vec
from lander_core.planet import ground_velocity
from lander_core.scenario import Phase
from lander_core.signals import Demand, Event, Site
from lander_guidance.adaptor import PlainLaw
from lander_guidance.engine import thrust_range_n
from lander_guidance.height import altimeters, judge_height, new_height
from lander_guidance.law import Law, duplicate

NEVER_NS = 2**63 - 1
_PAST_THE_LAW = -2  # skips the law and the review


class Mission:
    def __init__(self, software: FlightSoftware, bus: Bus) -> None:
        self._onboard = onboard = software.onboard
        self._phases: Sequence[Phase] = software.phases
        self._laws = [
            _refusing(software.refusal) if software.refusal else self._build(phase, index)
            for index, phase in enumerate(self._phases)
        ]
        self._cause = ""  # of a fallback
        self._altimeters = altimeters(onboard)
        idle = blank(DEMAND)
        idle.cutoff_s, idle.hold_attitude, idle.cycle_s = math.inf, True, onboard.vehicle.cycle_s
        least_n, greatest_n = thrust_range_n(onboard)
        self._state = record(
            idle=idle,
            height=new_height(software.navigation.params, self._altimeters),
            least_n=least_n,
            greatest_n=greatest_n,
            alarm_ns=NEVER_NS,
            unsound=False,
            finished=False,
            phase=0,
            began_ns=-1,
            until=record(time_s=0.0, altitude_below_m=0.0, speed_below_m_s=0.0),
            smoothing_s=0.0,
            track=record(following=False, time_s=0.0, velocity=ZERO),
        )
        self._connect(bus, self._laws[0])
        bus.previous_demand.write(Demand(onboard.start.q_inertial_body))
        self.move_site(onboard.site)
        self._enter(0)

    def _connect(self, bus: Bus, law: Stage) -> None:
        self.bus = bus
        self.events: list[Event] = []
        self.rescue: Callable[[str], bool] = lambda reason: False  # may undo a law's abort
        self.set_alarm(NEVER_NS, lambda: None)
        self._slot = Slot(law)
        self.stages = [
            Stage(_brief, self._state, self._before_law),
            self._slot,
            Stage(_review, self._state, self._after_law),
        ]

    @property
    def fallen_back(self) -> bool:
        return bool(self._cause)

    def fork(self) -> "Mission":
        """A copy on a bus of its own, which can be flown ahead without touching this one.

        A built-in law is copied as it stands, and any other is built afresh.
        """
        twin, bus = copy(self), Bus(self._onboard.vehicle, self._onboard.sensors)
        copy_record(bus.record, self.bus.record)
        bus.site.write(self.bus.site.read())  # laws know a site by its identity
        twin._state, twin._laws = duplicate(self._state), self._laws.copy()
        twin._altimeters = self._altimeters.copy()
        copy_record(twin._state.height.altimeters, reference(twin._altimeters))
        twin._state.height.stays_unconfirmed = bus.record.progress.height_unconfirmed
        for index in range(self._index, len(self._phases)):
            twin._laws[index] = self._build(self._phases[index], index, self._laws[index].plugin)
        twin._connect(bus, twin._laws[self._index])
        return twin

    def turn_to(self, fallback: Phase, cause: str) -> None:
        """Fly this phase in place of all that remain."""
        self._phases, self._laws = [fallback], [self._build(fallback, fallback.name)]
        self._cause, self._state.finished = cause, False
        self._enter(0)

    def set_alarm(self, stamp_ns: int, action: Callable[[], None]) -> None:
        """The action comes before the law of that cycle, and must set the alarm again."""
        self._state.alarm_ns, self._on_alarm = min(stamp_ns, NEVER_NS), action

    def move_site(self, site: Site) -> None:
        progress = self.bus.record.progress
        self.bus.site.write(site)
        self.site_frame = SiteFrame(self._onboard.planet, site.position_fixed)
        copy_record(progress.site_frame, self.site_frame.packed)
        progress.site_changes += 1

    def choose_site(self, site: Site) -> None:
        """Move the site of guidance's own accord, and say so."""
        frame = self.site_frame
        east, north, _ = frame.axes_fixed @ (site.position_fixed - frame.origin_fixed)
        if moved_m := round(math.hypot(east, north)):
            self.tell(f"Guidance moved the site by {moved_m:,} m.")
        self.move_site(site)
        if site.sighted_ns >= 0:  # even the very next jump would shift the site
            self._state.track.following = True

    def tell(self, text: str) -> None:
        self.events.append(Event(int(self.bus.record.estimate.stamp_ns) / 1e9, "guidance", text))

    def _build(self, phase: Phase, label: int | str, like: object = None) -> Stage:
        planet, choice = self._onboard.planet, phase.guidance
        if isinstance(like, Law):
            law = like.fork()
        else:
            law = choice.build(replace(self._onboard, name=f"phase/{label}"))
        return stage_of(law, choice.failure, lambda plain: PlainLaw(plain, planet).stage)

    def _enter(self, index: int) -> None:
        """From the next briefing on."""
        state = self._state
        if index == len(self._phases):
            state.finished = True
            return
        self._index, self.phase = index, self._phases[index]
        self._slot.select(self._laws[index])
        state.phase, state.began_ns = code(self.phase.name), -1
        state.smoothing_s = self.phase.smoothing_s
        for name, value in self.phase.until:
            state.until[name] = math.nan if value is None else value  # NaN is never reached

    def _before_law(self, bus: Bus) -> int:
        if self._state.alarm_ns <= bus.record.estimate.stamp_ns:
            self._on_alarm()
        else:
            self._enter(self._index + 1)
        return AGAIN

    def _after_law(self, bus: Bus) -> None:
        demand = bus.record.demand
        if self._state.unsound:
            raise self.phase.guidance.failure(UNSOUND)
        if demand.site_chosen and (site := bus.demand.site.read()) is not bus.site.read():
            self.choose_site(site)
        if reason := text_of(demand.abort):
            if self.rescue(reason):
                demand.abort, demand.done, bus.record.guidance.status = 0, False, RUNNING
            else:
                self.tell(reason)
                demand.abort = code(f"{self._cause} {reason}".lstrip())
        if demand.done:
            self._enter(self._index + 1)


def _refusing(reason: str) -> Stage:
    """Stands in for every law of a flight that must not begin."""

    def refuse(bus: Bus) -> None:
        bus.record.demand.abort, bus.record.demand.hold_attitude = code(reason), False

    return Stage(attend=refuse)


@kernel
def _brief(state: Record, bus: Record) -> int:
    """The law finds a demand that holds the last attitude with the engine off."""
    now_ns, demand, progress = bus.estimate.stamp_ns, bus.demand, bus.progress
    if now_ns >= state.alarm_ns:
        return ATTEND
    copy_record(demand, state.idle)
    put(demand.q_inertial_body, quat(progress.previous.q_inertial_body))
    bus.guidance.stamp_ns, bus.guidance.phase = now_ns, state.phase
    if state.finished:
        # The last target stands, so that the final cycle is scored like the others.
        put(demand.rate_body, vec(progress.previous.rate_body))
        demand.hold_attitude = bus.guidance.saturated = False
        bus.guidance.status = FINISHED
        return _PAST_THE_LAW
    if state.began_ns < 0:
        state.began_ns = now_ns
    progress.phase_time_s = (now_ns - state.began_ns) / 1e9
    if _reached(state.until, bus):
        return ATTEND
    judge_height(state.height, bus)
    _smooth(state.track, bus, math.inf if bus.guidance.site.sighted_ns >= 0 else state.smoothing_s)
    return NEXT


@kernel
def _reached(until: Record, bus: Record) -> bool:
    estimate, spin = bus.estimate, bus.progress.site_frame.rotation_rate
    over_ground = ground_velocity(
        spin, vec(estimate.position_inertial), vec(estimate.velocity_inertial)
    )
    return bool(
        bus.progress.phase_time_s >= until.time_s
        or estimate.altitude_m < until.altitude_below_m
        or norm(over_ground) < until.speed_below_m_s
    )


@kernel
def _smooth(track: Record, bus: Record, time_constant_s: float) -> None:
    """Hold back the jumps in navigation's position, and let them through slowly.

    Without landmarks, a new Doppler sample can move the estimate by metres although the vehicle
    has not moved. A law that chased that would shake the vehicle, and drift off a site picked from
    a scan. With an infinite time constant the position is the integral of the velocity.
    """
    estimate, shown = bus.estimate, bus.progress.position_inertial
    position, velocity = vec(estimate.position_inertial), vec(estimate.velocity_inertial)
    if track.following and time_constant_s > 0.0:
        step = estimate.time_s - track.time_s
        reckoned = add_scaled(vec(shown), add(vec(track.velocity), velocity), 0.5 * step)
        position = add_scaled(position, sub(reckoned, position), math.exp(-step / time_constant_s))
    put(shown, position)
    put(track.velocity, velocity)
    track.time_s, track.following = estimate.time_s, time_constant_s > 0.0


@kernel
def _review(state: Record, bus: Record) -> int:
    demand, guidance = bus.demand, bus.guidance
    numbers = demand.thrust_n + demand.cycle_s + norm(vec(demand.site.position_fixed))
    turn, speeding = demand.rate_body, demand.angular_acceleration_body
    sound = is_sound(demand.q_inertial_body, turn, speeding, demand.delta_v_inertial)
    if not (sound and math.isfinite(numbers) and demand.cutoff_s >= 0.0):
        state.unsound = True
        return ATTEND
    copy_record(bus.progress.previous, demand)
    guidance.status = ABORTED if demand.abort else RUNNING
    guidance.saturated = demand.thrust_n > state.greatest_n or 0.0 < demand.thrust_n < state.least_n
    return ATTEND if demand.site_chosen or demand.abort or demand.done else NEXT
