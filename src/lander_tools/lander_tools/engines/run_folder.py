"""One flight into a run folder, on either engine."""

import math
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from lander_core.errors import InputError
from lander_core.scenario import Scenario
from lander_core.signals import Result

if TYPE_CHECKING:
    from lander_tools.view.scene import Scene

# Takes the time, phase, altitude and speed over the ground.
OnProgress = Callable[[float, str, float, float], None]


def fly_in_folder(
    engine: str,
    scenario: Scenario,
    folder: Path,
    seed: int | None,
    rate: float | None,
    record: bool,
    on_progress: OnProgress,
    scene: "Scene | None" = None,
) -> tuple[Result, float]:
    """Fly the folder's `scenario.yaml`. Returns the result and the CPU time of the cycles."""
    bag = folder / "bag" if record else None
    begun = False

    def progress(time_s: float, phase: str, altitude_m: float, speed_m_s: float) -> None:
        nonlocal begun
        begun = True
        on_progress(time_s, phase, altitude_m, speed_m_s)

    try:
        if engine == "local":
            return _fly_local(scenario, seed, rate, bag, progress, scene)
        from lander_tools.engines import ros

        return ros.fly(folder / "scenario.yaml", seed, rate, bag, progress, scene)
    except InputError:
        if not begun:  # nothing has flown, so leave the folder free for the corrected command
            shutil.rmtree(folder / "bag", ignore_errors=True)
            (folder / "scenario.yaml").unlink()
        raise


def _fly_local(
    scenario: Scenario,
    seed: int | None,
    rate: float | None,
    bag: Path | None,
    report: OnProgress,
    scene: "Scene | None",
) -> tuple[Result, float]:
    from lander_tools.engines.local import LocalFlight

    def show() -> None:
        truth, phase = flight.simulator.truth, flight.bus.read_guidance().phase
        speed = scenario.planet.ground_velocity(truth.position_inertial, truth.velocity_inertial)
        report(truth.stamp_ns / 1e9, phase, truth.altitude_m, math.hypot(*speed))

    flight = LocalFlight(scenario, seed)
    observers = [scene.observer(flight)] if scene else []
    if bag is None:
        return flight.run(observers, rate, now_and_then=show), flight.loop_cpu_s

    from lander_tools.bags.tape import Tape

    def show_and_flush() -> None:
        show()
        tape.flush()

    with Tape(bag, scenario, seed, flight.events) as tape:
        # A paced flight would take a minute to fill a block.
        result = flight.run(observers, rate, [tape.stage], show_and_flush if rate else show)
        loop_cpu_s = flight.loop_cpu_s - tape.cpu_s
        tape.finish(result)
    return result, loop_cpu_s
