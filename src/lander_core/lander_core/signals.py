"""The records that pass between simulator, navigation, guidance and control.

SI units and radians; arrays are float64. `stamp_ns` is the simulated time of the cycle. A
receiver never changes a signal, and a sender never changes an array that it has sent.
"""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lander_core.maths.vector import Array
from lander_core.samples import Sample, ScanSample

__all__ = [
    "CYCLE_S",
    "MAX_CYCLE_S",
    "Actuation",
    "Command",
    "Cycle",
    "Demand",
    "EngineCommand",
    "Estimate",
    "Event",
    "Guidance",
    "Limit",
    "Result",
    "SensorHealth",
    "Site",
]

CYCLE_S = 0.2
CYCLE_NS = 200_000_000
MAX_CYCLE_S = 10.0
MAX_CYCLE_NS = 10_000_000_000

Outcome: TypeAlias = Literal[
    "landed", "completed", "missed", "crashed", "out_of_propellant", "aborted"
]
SUCCESSES = ("landed", "completed")
Status: TypeAlias = Literal["running", "finished", "aborted"]

_zeros = np.zeros(3).copy  # a factory, and the quickest


@dataclass(frozen=True, slots=True)
class EngineCommand:
    """What one main engine is told to do for one cycle."""

    throttle: float = 0.0  # share of its full thrust; 0 is off
    cutoff_s: float = math.inf  # it shuts this long into the cycle
    gimbal_rad: tuple[float, float] = (0.0, 0.0)  # tilt of its thrust towards body Y and body Z
    lost: bool = False  # control expects no thrust of it, and any throttle is an attempt to relight


@dataclass(slots=True)
class Actuation:
    """What the valves and latches are told to do for one cycle."""

    on_times_ms: NDArray[np.int64]  # one a thruster, in layout order, from the cycle's start
    throttle: float = 0.0  # share of full thrust; 0 is off
    cutoff_s: float = math.inf  # the engine shuts this long into the cycle
    release: bool = False  # let one payload go as the cycle ends
    closed_manifolds: tuple[int, ...] = ()
    # One for each engine, in place of `throttle` and `cutoff_s`. With none, all obey those two.
    engines: tuple[EngineCommand, ...] = ()
    shortfall: float = 0.0  # share of any thrust asked for that failed engines leave ungiven


@dataclass(slots=True)
class Cycle:
    """Simulator to navigation: everything that the vehicle's bus delivers in one cycle."""

    index: int
    stamp_ns: int
    sampled_ns: int  # when the sensors were read: earlier than the stamp if the bus has a delay
    samples: dict[str, Sample]  # by sensor name, in the scenario's order
    applied: Actuation  # echo of the command that was in force until `sampled_ns`


@dataclass(frozen=True, slots=True)
class SensorHealth:
    """Counts since the start of the flight."""

    name: str
    invalid: int = 0  # not finite, or with a repeated or backward stamp
    gated: int = 0  # too far from the filter's prediction
    missed: int = 0  # cycles without a sample from a sensor that had been reporting each cycle


@dataclass(slots=True)
class Estimate:
    """Navigation to guidance and control."""

    stamp_ns: int
    time_s: float  # the time for which it holds: that of the cycle's `sampled_ns`
    position_inertial: Array
    velocity_inertial: Array
    q_inertial_body: Array
    rate_body: Array  # of the rigid body, at `time_s`
    mass_kg: float
    altitude_m: float  # above the ground that lies below
    # What the IMU measured over the last interval, less its estimated errors and with no model
    # of the thrusters mixed in. NaN when the IMU gave no sample.
    mean_rate_body: Array = field(default_factory=_zeros)
    specific_force_body: Array = field(default_factory=_zeros)
    # Of the errors in position, velocity and attitude, all in inertial axes.
    covariance: Array = field(default_factory=lambda: np.zeros((9, 9)))
    # The engine's force for each newton asked: (1, 0, 0) when it is aligned and exact.
    thrust_gain_body: Array = field(default_factory=lambda: np.array([1.0, 0.0, 0.0]))
    gravity_anomaly_inertial: Array = field(default_factory=_zeros)  # beyond the point mass
    released: int = 0  # payloads gone so far
    gated: tuple[str, ...] = ()  # sensors whose sample the filter refused in this cycle
    # The navigation component fills in the last two; a plugin leaves them alone.
    scan: ScanSample | None = None
    sensor_health: tuple[SensorHealth, ...] = ()


@dataclass(frozen=True, slots=True)
class Site:
    """Where to land.

    A site picked from a lidar scan is a piece of real ground, wherever navigation believes that
    ground to be. The sighting lets the flight be scored against it.
    """

    position_fixed: Array
    sighted_ns: int = -1  # the scan's stamp; -1 for a point on the map
    sighting_body: Array = field(default_factory=_zeros)  # the site as that scan saw it


@dataclass(slots=True)
class Demand:
    """What a guidance law asks for in one cycle."""

    q_inertial_body: Array
    thrust_n: float = 0.0  # of the main engine; 0 is off
    rate_body: Array = field(default_factory=_zeros)  # of the target, in its own axes
    angular_acceleration_body: Array = field(default_factory=_zeros)
    cutoff_s: float = math.inf  # shut the engine this long into the cycle
    delta_v_inertial: Array | None = None  # velocity change that the thrusters still owe
    axial_only: bool = False  # make that change along body X alone
    hold_attitude: bool = True  # False lets the vehicle drift with its thrusters shut
    cycle_s: float = CYCLE_S  # a longer cycle is granted to a drift with the engine off
    release: bool = False  # let one payload go
    trigger: str = ""  # a sensor that samples on request, such as a lidar
    time_to_go_s: float = 0.0  # for display
    site: Site | None = None  # land here from now on
    done: bool = False  # this is the last cycle of the phase
    warning: str = ""  # for the summary, which lists each distinct text once
    abort: str = ""  # why the flight cannot go on


@dataclass(slots=True)
class Guidance:
    """Guidance to control: the active law's demand, and where the mission stands."""

    stamp_ns: int
    phase: str
    demand: Demand
    site: Site
    status: Status = "running"
    saturated: bool = False  # the demand lies outside the engine's range


@dataclass(slots=True)
class Command:
    """Control to the simulator."""

    stamp_ns: int
    actuation: Actuation
    cycle_ns: int = CYCLE_NS  # time to the next cycle
    trigger: str = ""
    isolated_thrusters: tuple[int, ...] = ()  # ids that control has stopped using
    warning: str = ""  # lost control authority, in plain words


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened. A component appends these to its `events` list."""

    at_s: float
    source: str  # "fault" for what was injected, and else the component that noticed
    text: str  # one sentence, which names the sensor, thruster or engine


@dataclass(frozen=True, slots=True)
class Limit:
    """What a goal allows one of its figures."""

    kind: Literal["max", "min"]
    value: float

    def allows(self, figure: float) -> bool:
        """Never a NaN."""
        return figure <= self.value if self.kind == "max" else figure >= self.value


@dataclass(slots=True)
class Result:
    """How a flight ended."""

    outcome: Outcome
    reason: str  # empty after a success
    cycles: int
    duration_s: float
    propellant_kg: float
    digest: str
    metrics: dict[str, float]  # the goal's own figures, such as `miss_m`
    phase_starts_s: list[tuple[str, float]]
    warnings: list[str]
    events: list[Event] = field(default_factory=list)  # in time order
    limits: dict[str, Limit] = field(default_factory=dict)  # by the name of the metric
    # The columns of `lander export`, if `fly` was asked for them.
    history: dict[str, NDArray[Any]] | None = field(default=None, repr=False, compare=False)

    @property
    def succeeded(self) -> bool:
        return self.outcome in SUCCESSES
