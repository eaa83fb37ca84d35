"""The guidance component: runs a mission's phases in order and keeps its site.

Each cycle has three stages: `_brief` tells the law where the mission stands, the law fills in the
demand, and `_review` checks it. Python steps in only when the phase or the site changes.
"""

import math
from bisect import insort
from collections import deque
from dataclasses import replace

import numpy as np

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.compiled.address import ATTEND, NEXT, copy_record
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, blank, kernel, record
from lander_core.compiled.layouts import ABORTED, DEMAND, FINISHED, RUNNING, code, text_of
from lander_core.compiled.loop import Loop
from lander_core.compiled.soundness import UNSOUND, is_sound
from lander_core.compiled.stage import AGAIN, Slot, Stage, stage_of
from lander_core.frames import SiteFrame
from lander_core.maths.ground import on_ground
from lander_core.maths.quaternion import quat
from lander_core.maths.vector import ZERO, add, add_scaled, norm, put, sub, vec
from lander_core.planet import ground_velocity
from lander_core.scenario import Retarget
from lander_core.signals import Demand, Estimate, Event, Guidance, Site
from lander_guidance.adaptor import PlainLaw
from lander_guidance.engine import thrust_range_n
from lander_guidance.touchdown import touchdown

_NEVER_NS = 2**63 - 1
_PAST_THE_LAW = -2  # skips the law and the review


class Sequencer:
    def __init__(self, software: FlightSoftware, bus: Bus | None = None) -> None:
        self.events: list[Event] = []
        self._onboard = onboard = software.onboard
        self._bus = bus = bus or Bus(onboard.vehicle, onboard.sensors)
        self._phases = software.phases
        self._laws = [
            stage_of(
                phase.guidance.build(replace(onboard, name=f"phase/{index}")),
                phase.guidance.failure,
                lambda law: PlainLaw(law, onboard.planet).stage,
            )
            for index, phase in enumerate(() if software.refusal else self._phases)
        ] or [_refusing(software.refusal)] * len(self._phases)
        self._retargets = deque(sorted(software.retargets, key=lambda retarget: retarget.at_s))
        self._home = SiteFrame(onboard.planet, onboard.site.position_fixed)
        idle = blank(DEMAND)
        idle.cutoff_s, idle.hold_attitude, idle.cycle_s = math.inf, True, onboard.vehicle.cycle_s
        least_n, greatest_n = thrust_range_n(onboard)
        self._state = record(
            idle=idle,
            least_n=least_n,
            greatest_n=greatest_n,
            retarget_ns=_NEVER_NS,
            unsound=False,
            finished=False,
            phase=0,
            began_ns=-1,
            until=record(time_s=0.0, altitude_below_m=0.0, speed_below_m_s=0.0),
            smoothing_s=0.0,
            track=record(following=False, time_s=0.0, velocity=ZERO),
        )
        self._slot = Slot(self._laws[0])
        self.stages = [
            Stage(_brief, self._state, self._before_law),
            self._slot,
            Stage(_review, self._state, self._after_law),
        ]
        self.stages[:0] = touchdown(onboard, self.events, following=len(self.stages))
        self._loop: Loop | None = None
        bus.previous_demand.write(Demand(onboard.start.q_inertial_body))
        self._move_site(onboard.site)
        self._await_retarget()
        self._enter(0)

    def retarget(self, retarget: Retarget) -> None:
        """Take a change of site as though it were the last in the scenario's list."""
        insort(self._retargets, retarget, key=lambda queued: queued.at_s)
        self._await_retarget()

    def step(self, estimate: Estimate) -> Guidance:
        self._loop = self._loop or Loop(self.stages, self._bus)
        self._bus.write_estimate(estimate)
        self._loop.run()
        return self._bus.read_guidance()

    def _before_law(self, bus: Bus) -> int:
        if self._state.retarget_ns <= bus.record.estimate.stamp_ns:
            self._obey(self._retargets.popleft())
        else:
            self._enter(self._index + 1)
        return AGAIN

    def _after_law(self, bus: Bus) -> None:
        demand = bus.record.demand
        if self._state.unsound:
            raise self._phases[self._index].guidance.failure(UNSOUND)
        if demand.site_chosen and (site := bus.demand.site.read()) is not bus.site.read():
            self._tell_of_move(site)
            self._move_site(site)
            if site.sighted_ns >= 0:  # even the very next jump would shift the site
                self._state.track.following = True
        if demand.abort:
            self._tell(text_of(demand.abort))
        if demand.done:
            self._enter(self._index + 1)

    def _enter(self, index: int) -> None:
        """From the next briefing on."""
        state, self._index = self._state, index
        if index == len(self._phases):
            state.finished = True
            return
        phase = self._phases[index]
        self._slot.select(self._laws[index])
        state.phase, state.began_ns, state.smoothing_s = code(phase.name), -1, phase.smoothing_s
        for name, value in phase.until:
            state.until[name] = math.nan if value is None else value  # NaN is never reached

    def _await_retarget(self) -> None:
        due_ns = round(self._retargets[0].at_s * 1e9) if self._retargets else _NEVER_NS
        self._state.retarget_ns = min(due_ns, _NEVER_NS)

    def _obey(self, retarget: Retarget) -> None:
        east_m, north_m = retarget.east_m, retarget.north_m
        point = self._home.point_fixed(np.array([east_m, north_m, 0.0]))
        self._move_site(Site(on_ground(self._onboard.planet, self._onboard.terrain, point)))
        self._tell(f"Retargeted to {east_m:g} m east and {north_m:g} m north.")
        self._await_retarget()

    def _tell_of_move(self, site: Site) -> None:
        frame = self._frame
        east, north, _ = frame.axes_fixed @ (site.position_fixed - frame.origin_fixed)
        if moved_m := round(math.hypot(east, north)):
            self._tell(f"Guidance moved the site by {moved_m:,} m.")

    def _tell(self, text: str) -> None:
        self.events.append(Event(int(self._bus.record.estimate.stamp_ns) / 1e9, "guidance", text))

    def _move_site(self, site: Site) -> None:
        progress = self._bus.record.progress
        self._bus.site.write(site)
        self._frame = SiteFrame(self._onboard.planet, site.position_fixed)
        copy_record(progress.site_frame, self._frame.packed)
        progress.site_changes += 1


def _refusing(reason: str) -> Stage:
    """Stands in for every law of a flight that must not begin."""

    def refuse(bus: Bus) -> None:
        bus.record.demand.abort, bus.record.demand.hold_attitude = code(reason), False

    return Stage(attend=refuse)


@kernel
def _brief(state: Record, bus: Record) -> int:
    """The law finds a demand that holds the last attitude with the engine off."""
    now_ns, demand, progress = bus.estimate.stamp_ns, bus.demand, bus.progress
    if now_ns >= state.retarget_ns:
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
