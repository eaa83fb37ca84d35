"""The stage that counts what goes wrong with each sensor, and tells when one fails or is back."""

import numpy as np

from lander_core.compiled.address import ATTEND, NEXT, reference, referred
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel, layout, record
from lander_core.compiled.layouts import COUNT, SCAN
from lander_core.compiled.stage import Stage
from lander_core.interfaces import Onboard
from lander_core.signals import Event
from lander_nav.health.availability import COVERAGE, coverage, in_view
from lander_nav.health.scans import Scans

SOUND, SILENT, INVALID, REFUSED = range(4)
_TEXTS = {
    SOUND: "Sensor {} is back.",
    SILENT: "Sensor {} is silent, though a sample is due.",
    INVALID: "Sensor {} gave a sample that is not finite, or whose stamp is out of order.",
    REFUSED: "Sensor {} is refused: it keeps disagreeing with the estimate.",
}
_NEVER_NS = 2**61
_SECOND_NS = 1_000_000_000
# The filter refuses a sound sensor now and then, as on the rim of a crater.
_REFUSED_NS, _REFUSED_SAMPLES = 5 * _SECOND_NS, 5

_SENSOR = layout(
    coverage=COVERAGE,
    condition=COUNT,
    told=COUNT,  # the condition that the last event gave
    arrival_ns=COUNT,  # of the last sample
    gap_ns=COUNT,  # the shortest between two arrivals: a driver may be slower than its data sheet
    unseen_ns=COUNT,  # the last time that it had an excuse
    troubled_ns=COUNT,  # the last time that it was not sound
    taken_ns=COUNT,  # the last time that its sample was not refused, or the first refusal
    refusals=COUNT,  # in a row
    invalid=COUNT,
    gated=COUNT,
    missed=COUNT,
)


class Attendance:
    """It follows the plugin, and completes the estimate."""

    def __init__(self, onboard: Onboard, events: list[Event]) -> None:
        self._events = events
        self._onboard, self._scans = onboard, dict[int, Scans]()
        self._sensors = np.zeros(len(onboard.sensors), (np.record, _SENSOR))
        for sensor, sheet in zip(self._sensors, onboard.sensors.values(), strict=True):
            sensor["coverage"] = coverage(sheet, onboard)
        self._sensors["arrival_ns"], self._sensors["gap_ns"] = -_NEVER_NS, _NEVER_NS
        state = record(sensors=reference(self._sensors), sampled_ns=0)
        self.stage = Stage(_call_the_roll, state, self._tell)

    def _tell(self, bus: Bus) -> None:
        at_s = int(bus.record.cycle.stamp_ns) / 1e9
        for n, name in enumerate(bus.sensors):
            sample = bus.record.samples[n]
            if sample.usable and sample.kind == SCAN and (doubt := self._hand_on(n, bus)):
                self._events.append(Event(at_s, "navigation", f"Sensor {name} {doubt}."))
        for name, sensor in zip(bus.sensors, self._sensors, strict=True):
            if sensor.condition != sensor.told:
                sensor.told = sensor.condition
                self._events.append(Event(at_s, "navigation", _TEXTS[sensor.told].format(name)))

    def _hand_on(self, sensor: int, bus: Bus) -> str:
        """Give guidance a scan, unless it is dead. Returns what is wrong with it."""
        if sensor not in self._scans:
            self._scans[sensor] = Scans(self._onboard.sensors[bus.sensors[sensor]], self._onboard)
        scans, estimate = self._scans[sensor], bus.record.estimate
        scan = bus.parcel(bus.record.samples[sensor].parcel)
        if scans.is_dead(scan):
            return "is frozen or reads zero, and its scan is dropped"
        scan = scans.about_the_centre(scan, estimate.mass_kg)
        estimate.scan = bus.post(scan)
        return scans.doubt(scan, estimate)


@kernel
def _call_the_roll(state: Record, bus: Record) -> int:
    estimate, now_ns, status = bus.estimate, bus.cycle.sampled_ns, NEXT
    step_ns, state.sampled_ns = now_ns - state.sampled_ns, now_ns
    estimate.stamp_ns, estimate.scan = bus.cycle.stamp_ns, 0
    for n, sensor in enumerate(referred(state.sensors)):
        sample = bus.samples[n]
        if sample.present:
            _receive(sensor, sample.usable, estimate.gated[n] != 0, now_ns)
            if sample.usable and sample.kind == SCAN:
                status = ATTEND
        elif not in_view(sensor.coverage, estimate):
            sensor.unseen_ns = now_ns
        elif step_ns > 0 and _is_overdue(sensor, now_ns, step_ns):
            sensor.missed += 1
            sensor.condition, sensor.troubled_ns = SILENT, now_ns
        estimate.invalid_counts[n], estimate.gated_counts[n] = sensor.invalid, sensor.gated
        estimate.missed_counts[n] = sensor.missed
        if sensor.condition != sensor.told:
            status = ATTEND
    return status


@kernel
def _receive(sensor: Record, usable: bool, gated: bool, now_ns: int) -> None:
    sensor.gap_ns = min(sensor.gap_ns, now_ns - sensor.arrival_ns)
    sensor.arrival_ns = now_ns
    if not usable:
        sensor.invalid += 1
        sensor.condition, sensor.troubled_ns = INVALID, now_ns
    elif gated:
        sensor.taken_ns = sensor.taken_ns if sensor.refusals else now_ns
        sensor.gated += 1
        sensor.refusals += 1
        if sensor.refusals >= _REFUSED_SAMPLES and now_ns - sensor.taken_ns >= _REFUSED_NS:
            sensor.condition, sensor.troubled_ns = REFUSED, now_ns
    else:
        sensor.refusals = 0
        if now_ns - sensor.troubled_ns >= _SECOND_NS:  # one that stutters is told of once
            sensor.condition = SOUND


@kernel
def _is_overdue(sensor: Record, now_ns: int, step_ns: int) -> bool:
    covered, learnt = sensor.coverage, sensor.gap_ns < _NEVER_NS
    if covered.on_request or not (covered.known or learnt):
        return False
    wait_ns = max(covered.period_ns, sensor.gap_ns if learnt else _SECOND_NS)
    if covered.latency_ns:  # both the exposure and the delivery wait for a cycle
        wait_ns += 2 * step_ns
    if sensor.unseen_ns > sensor.arrival_ns:
        return bool(now_ns - sensor.unseen_ns >= wait_ns + covered.latency_ns + _SECOND_NS)
    return bool(now_ns - sensor.arrival_ns >= wait_ns)
