"""The navigation component: screens the samples, runs the plugin and checks its answer."""

import math

from lander_core.assembly.flight_software import FlightSoftware
from lander_core.assembly.plugins import Unsound
from lander_core.compiled.address import ATTEND, NEXT
from lander_core.compiled.bus import Bus
from lander_core.compiled.kernel import Record, kernel
from lander_core.compiled.loop import Loop
from lander_core.compiled.soundness import UNSOUND, is_sound
from lander_core.compiled.stage import Stage, stage_of
from lander_core.interfaces import Navigation
from lander_core.signals import Cycle, Estimate, Event
from lander_nav.footing import footing
from lander_nav.health.attendance import Attendance
from lander_nav.health.screening import Screen
from lander_nav.inertial import Strapdown


class Navigator:
    """Its `stages` read the bus's cycle and samples, and write its estimate."""

    def __init__(self, software: FlightSoftware, bus: Bus | None = None) -> None:
        onboard, self._choice = software.onboard, software.navigation
        self._bus = bus or Bus(onboard.vehicle, onboard.sensors)
        self.plugin = self._choice.build(onboard)
        built_in = isinstance(self.plugin, Strapdown)
        self.events: list[Event] = self.plugin.news.events if built_in else []
        self.stages = [
            Screen(onboard).stage,
            stage_of(self.plugin, self._choice.failure, _adaptor),
            Stage(_check, attend=self._refuse),
            Attendance(onboard, self.events).stage,
            *footing(onboard),
        ]
        self._loop: Loop | None = None

    def step(self, cycle: Cycle) -> Estimate:
        self._bus.write_cycle(cycle)
        self._loop = self._loop or Loop(self.stages, self._bus)
        self._loop.run()
        return self._bus.read_estimate()

    def _refuse(self, bus: Bus) -> None:
        raise self._choice.failure(UNSOUND)


def _adaptor(plugin: Navigation) -> Stage:
    def attend(bus: Bus) -> None:
        estimate = plugin.step(bus.read_cycle(usable_only=True))
        try:
            bus.write_state(estimate)
        except ValueError as error:
            raise Unsound(f"{UNSOUND}: {error}") from error

    return Stage(attend=attend)


@kernel
def _check(state: Record, bus: Record) -> int:
    estimate = bus.estimate
    sound = math.isfinite(estimate.mass_kg + estimate.altitude_m + estimate.time_s) and is_sound(
        estimate.q_inertial_body,
        estimate.position_inertial,
        estimate.velocity_inertial,
        estimate.rate_body,
    )
    return NEXT if sound else ATTEND
