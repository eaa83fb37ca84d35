"""The bus as Python sees it: the record, and its conversions from and to the signals.

What a `read_` method returns is a copy, which never changes afterwards.
"""

from collections.abc import Callable, Iterable
from itertools import compress
from typing import Any, get_args

import numpy as np

from lander_core import samples
from lander_core.compiled.kernel import Record, blank
from lander_core.compiled.layouts import BUS, code, text_of
from lander_core.compiled.part import Part
from lander_core.samples import BearingsSample, Sample, ScanSample
from lander_core.signals import (
    Actuation,
    Command,
    Cycle,
    Demand,
    EngineCommand,
    Estimate,
    Guidance,
    SensorHealth,
    Site,
    Status,
)
from lander_core.vehicle import Vehicle

# In the order of their numbers on the bus.
SAMPLE_TYPES: tuple[type, ...] = (
    samples.ImuSample,
    samples.RangeSample,
    samples.VelocitySample,
    samples.AttitudeSample,
    samples.FixSample,
    ScanSample,
    BearingsSample,
    samples.ContactSample,
)
_STATUSES: tuple[Status, ...] = get_args(Status)
_PARCELS_A_SENSOR = 4  # more than the longest delay of a sample, in cycles


class Bus:
    """`record` is what stages are handed."""

    def __init__(self, vehicle: Vehicle, sensors: Iterable[str]) -> None:
        self.record = record = blank(BUS)
        self.sensors, self._ids = tuple(sensors), vehicle.thrusters.ids
        record.sensor_count, record.thruster_count = len(self.sensors), len(self._ids)
        self.parcels: dict[int, Any] = {}
        self._last_parcel = 0
        self._samples = {
            name: SamplePart(record.samples[n], self) for n, name in enumerate(self.sensors)
        }
        self._cycle = Part(record.cycle, Cycle, apart="applied")
        self._applied = _ActuationPart(record.cycle.applied, len(self._ids))
        self._estimate = Part(record.estimate, Estimate, apart="gated scan")
        self._health: tuple[object, tuple[SensorHealth, ...]] = (None, ())
        self._counts = [self._estimate[f"{name}_counts"] for name in ("invalid", "gated", "missed")]
        scan = self._estimate["scan"].item
        self.read_estimate: Callable[[], Estimate] = self._estimate.reader(
            gated=self._read_gated,
            scan=lambda: self.parcels.get(scan()),
            sensor_health=self._read_health,
        )
        self.demand = DemandPart(record.demand)
        self.previous_demand = DemandPart(record.progress.previous)
        self._guidance = Part(record.guidance, Guidance, apart="phase site status")
        self.site = SitePart(record.guidance.site)
        self._command = Part(record.command, Command, apart="actuation trigger warning")
        self._actuation = _ActuationPart(record.command.actuation, len(self._ids))

    def post(self, sample: ScanSample | BearingsSample) -> int:
        """Keep a bulky sample for the next few cycles, and give its number."""
        self._last_parcel += 1
        self.parcels[self._last_parcel] = sample
        self.parcels.pop(self._last_parcel - _PARCELS_A_SENSOR * max(len(self.sensors), 1), None)
        return self._last_parcel

    def parcel(self, number: int) -> Any:
        return self.parcels.get(number)

    def read_cycle(self, usable_only: bool = False) -> Cycle:
        flag = "usable" if usable_only else "present"
        present = {name: part.read() for name, part in self._samples.items() if part.flags[flag]}
        return Cycle(**self._cycle.read()[0], samples=present, applied=self._applied.read())

    def write_cycle(self, cycle: Cycle) -> None:
        self._cycle.write(cycle)
        self._applied.write(cycle.applied)
        for name, part in self._samples.items():
            part.write(cycle.samples.get(name))

    def _read_gated(self) -> tuple[str, ...]:
        return tuple(compress(self.sensors, self._estimate["gated"].tobytes()))

    def _read_health(self) -> tuple[SensorHealth, ...]:
        invalid, gated, missed = self._counts
        if (content := invalid.tobytes() + gated.tobytes() + missed.tobytes()) != self._health[0]:
            counts = (count.tolist() for count in self._counts)
            self._health = (content, tuple(map(SensorHealth, self.sensors, *counts)))
        return self._health[1]

    def write_state(self, estimate: Estimate) -> None:
        """The part of an estimate that a navigation plugin gives."""
        self._estimate.write(estimate)
        self._estimate["gated"][: len(self.sensors)] = [n in estimate.gated for n in self.sensors]

    def write_estimate(self, estimate: Estimate) -> None:
        part = self._estimate
        self.write_state(estimate)
        part["scan"][()] = self.post(estimate.scan) if estimate.scan else 0
        for health in estimate.sensor_health:
            if health.name in self._samples:
                n = self.sensors.index(health.name)
                part["invalid_counts"][n] = health.invalid
                part["gated_counts"][n] = health.gated
                part["missed_counts"][n] = health.missed

    def read_guidance(self) -> Guidance:
        shared, other = self._guidance.read()
        phase, status = text_of(other["phase"]), _STATUSES[other["status"]]
        demand, site = self.demand.read(), self.site.read()
        return Guidance(**shared, phase=phase, demand=demand, site=site, status=status)

    def write_guidance(self, guidance: Guidance) -> None:
        self._guidance.write(guidance)
        self._guidance["phase"][()] = code(guidance.phase)
        self._guidance["status"][()] = _STATUSES.index(guidance.status)
        self.demand.write(guidance.demand)
        self.site.write(guidance.site)

    def read_command(self) -> Command:
        shared, other = self._command.read()
        return Command(
            **shared,
            actuation=self._actuation.read(),
            trigger=text_of(other["trigger"]),
            isolated_thrusters=tuple(sorted(self._ids[n] for n in other["isolated"].nonzero()[0])),
            warning=text_of(other["warning"]),
        )

    def write_command(self, command: Command) -> None:
        part, isolated = self._command, command.isolated_thrusters
        part.write(command)
        self._actuation.write(command.actuation)
        part["trigger"][()], part["warning"][()] = code(command.trigger), code(command.warning)
        part["isolated"][: len(self._ids)] = [n in isolated for n in self._ids] if isolated else 0


class SamplePart:
    """One sensor's place on the bus."""

    def __init__(self, record: Record, bus: Bus) -> None:
        self._record, self._bus = record, bus
        self._by_type: dict[type, Part] = {}
        self.flags = Part(record, ScanSample)

    def read(self) -> Any:
        kind = SAMPLE_TYPES[self.flags["kind"].item()]
        if kind in (ScanSample, BearingsSample):
            return self._bus.parcel(self.flags["parcel"].item())
        return kind(**self._part(kind).read()[0])

    def write(self, sample: Sample | None) -> None:
        self.flags["present"][()] = sample is not None
        if sample is not None:
            self.flags["kind"][()] = SAMPLE_TYPES.index(type(sample))
            self._part(type(sample)).write(sample)
            if isinstance(sample, ScanSample | BearingsSample):
                self.flags["parcel"][()] = self._bus.post(sample)

    def _part(self, kind: type) -> Part:
        if kind not in self._by_type:
            self._by_type[kind] = Part(self._record, kind)
        return self._by_type[kind]


class SitePart:
    """It gives the same object for as long as the site stays the same."""

    def __init__(self, record: Record) -> None:
        self._part = Part(record, Site)
        self._bytes = np.asarray(record).reshape(1).view(np.uint8)
        self._last: tuple[bytes, Site | None] = (b"", None)

    def read(self) -> Site:
        content, site = self._last
        if site is None or content != self._bytes.tobytes():
            site = Site(**self._part.read()[0])
            self._last = (self._bytes.tobytes(), site)
        return site

    def write(self, site: Site) -> None:
        if site is not self._last[1] or self._last[0] != self._bytes.tobytes():
            self._part.write(site)
            self._last = (self._bytes.tobytes(), site)


class DemandPart:
    def __init__(self, record: Record) -> None:
        self._part = Part(record, Demand, apart="delta_v_inertial site trigger warning abort")
        self.site = SitePart(record.site)

    def read(self) -> Demand:
        shared, other = self._part.read()
        return Demand(
            **shared,
            delta_v_inertial=other["delta_v_inertial"] if other["has_delta_v"] else None,
            site=self.site.read() if other["site_chosen"] else None,
            trigger=text_of(other["trigger"]),
            warning=text_of(other["warning"]),
            abort=text_of(other["abort"]),
        )

    def write(self, demand: Demand) -> None:
        part, owed = self._part, demand.delta_v_inertial
        part.write(demand)
        part["has_delta_v"][()], part["site_chosen"][()] = owed is not None, demand.site is not None
        if owed is not None:
            part["delta_v_inertial"][:] = np.reshape(owed, 3)
        if demand.site is not None:
            self.site.write(demand.site)
        for name in ("trigger", "warning", "abort"):
            part[name][()] = code(getattr(demand, name))


class _ActuationPart:
    def __init__(self, record: Record, thrusters: int) -> None:
        self._part = Part(record, Actuation, apart="on_times_ms engines")
        self._count = thrusters

    def read(self) -> Actuation:
        shared, other = self._part.read()
        closed = tuple(other["manifold_closed"].nonzero()[0].tolist())
        actuation = Actuation(
            other["on_times_ms"][: self._count], **shared, closed_manifolds=closed
        )
        if count := other["engine_count"]:
            actuation.engines = tuple(
                EngineCommand(throttle, cutoff, tuple(gimbal.tolist()), lost)
                for throttle, cutoff, gimbal, lost in other["engines"][:count].tolist()
            )
        return actuation

    def write(self, actuation: Actuation) -> None:
        """A bag of sensors alone has no on-times."""
        part, on_times = self._part, actuation.on_times_ms[: self._count]
        part.write(actuation)
        part["on_times_ms"][: len(on_times)], part["on_times_ms"][len(on_times) :] = on_times, 0
        part["engine_count"][()] = len(actuation.engines)
        for n, engine in enumerate(actuation.engines):
            part["engines"][n] = (engine.throttle, engine.cutoff_s, engine.gimbal_rad, engine.lost)
        closed = part["manifold_closed"]
        closed[:] = 0
        for number in actuation.closed_manifolds:
            closed[number : number + 1] = 1
