"""The typed contents of a scenario file, format 1."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from lander_core.assembly.fault_modes import sensor_problem
from lander_core.assembly.plugins import Choice, Kind, choose
from lander_core.assembly.unknowns import Dispersion, Errors
from lander_core.assembly.unknowns import Fault as Fault
from lander_core.compiled.layouts import MAX_SENSORS
from lander_core.params import NonNegative, Params, Positive, Triple, key_error, suggestion
from lander_core.planet import Planet
from lander_core.samples import ContactSample
from lander_core.vehicle import Vehicle

__all__ = ["Scenario"]

FORMAT = 1
MAX_DURATION_S = 100 * 86_400.0

# Sensor names become ROS topic names.
SensorName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9]*(_[a-z0-9]+)*$", max_length=40)]


class SiteLocation(Params):
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] = 0.0
    """Planetocentric."""
    longitude_deg: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """Positive east."""
    elevation_m: float = 0.0
    """Of plain or generated ground above the reference sphere, in truth and on the map. An
    elevation map gives its own heights."""


class Start(Params):
    """The nominal start: on a great circle that leads over the site, or an inertial state."""

    altitude_m: float = 0.0
    """Above the reference sphere; of the pads, if the vehicle has legs. Required, as is the speed,
    unless `position_m` or `on_legs` is given."""
    speed_m_s: NonNegative = 0.0
    """In the frame that `speed_frame` names."""
    speed_frame: Literal["inertial", "ground"] = "inertial"
    """Whether speed and path angle are inertial, or relative to the rotating planet."""
    path_angle_deg: Annotated[float, Field(ge=-90, le=90)] = 0.0
    """Positive climbing."""
    heading_deg: float = 90.0
    """Of the great circle where it crosses the site, from north towards east."""
    uprange_m: float = 0.0
    """Distance before the site, along the reference sphere."""
    arrival_s: NonNegative = 0.0
    """The circle passes over the place to which the planet has turned the site by this time."""
    attitude_deg: Triple = (0.0, 0.0, 0.0)
    """Yaw to the left, pitch up and roll, from X forward and level with Z up."""
    rate_deg_s: Triple = (0.0, 0.0, 0.0)
    """Inertial rate in body axes."""
    position_m: Triple | None = None
    """Of the centre of mass, in inertial axes. It takes the place of the great circle."""
    velocity_m_s: Triple | None = None
    """Inertial, with `position_m`. At rest in inertial axes if absent."""
    quaternion: tuple[float, float, float, float] | None = None
    """From body to inertial axes, scalar first. It takes the place of `attitude_deg`."""
    on_legs: bool = False
    """At rest on the ground, `uprange_m` before the site. The ground decides the altitude, speed,
    pitch and rate."""
    propellant_share: Annotated[float, Field(ge=0, le=1)] = 1.0
    """How much of `vehicle.propellant_kg` is left. Loading the scenario applies it to that key."""

    @model_validator(mode="after")
    def _complete(self) -> "Start":
        if self.position_m is None and self.velocity_m_s is not None:
            raise key_error("needs position_m beside it", "velocity_m_s")
        if self.position_m is not None and not any(self.position_m):
            raise key_error("expected a place other than the planet's centre", "position_m")
        if self.quaternion and abs(math.hypot(*self.quaternion) - 1.0) > 0.01:
            problem = f"expected a length of 1, got {math.hypot(*self.quaternion):g}"
            raise key_error(problem, "quaternion")
        if self.on_legs and (self.position_m or self.quaternion):
            raise key_error("cannot go with position_m or quaternion", "on_legs")
        for key in () if self.position_m or self.on_legs else ("altitude_m", "speed_m_s"):
            if key not in self.model_fields_set:
                raise key_error("expected a value, but there is none", key)
        return self


class Planning(Params):
    """What the planner is told, beyond the vehicle, the planet and the site."""

    orbit_m: Positive = 100_000.0
    """Height of the circular orbit from which a start with `speed_m_s: auto` has come down."""
    periapsis_m: Positive = 15_000.0
    """Height at which braking starts: above the site, or above the reference sphere if that is
    higher."""
    coast_s: NonNegative = 30.0
    """From a start with `uprange_m: auto` to the first burn. A vehicle that needs longer to turn
    is given longer."""
    thrust_error: Annotated[float, Field(ge=0, le=0.3)] = 0.03
    """Share by which the engines may be weaker or stronger than their data sheet."""
    misalignment_deg: Annotated[float, Field(ge=0, le=10)] = 0.3
    """Tilt of the thrust that control must be able to hold."""
    offset_share: Annotated[float, Field(ge=0, le=0.2)] = 0.0105
    """Likewise an offset of the centre of mass, as a share of the radius of gyration."""
    reserve_share: Annotated[float, Field(ge=0, le=1)] = 0.025
    """Velocity change that must be left at touchdown, as a share of what the landing takes."""
    refuse: bool = True
    """End a flight that the plan finds impossible as `aborted`, before it burns anything."""


class Models(Params):
    gravity: Annotated[Choice, Kind("gravity")] | None = None
    """A point mass if absent."""
    terrain: Annotated[Choice, Kind("terrain")] | None = None
    """Level ground at `site.elevation_m` if absent."""
    atmosphere: Annotated[Choice, Kind("atmosphere")] | None = None
    """A vacuum if absent."""


class Until(Params):
    """The phase ends when any of these holds, or when its law says that it is done."""

    time_s: NonNegative | None = None
    """Time in the phase."""
    altitude_below_m: float | None = None
    """Estimated height above the ground."""
    speed_below_m_s: NonNegative | None = None
    """Estimated speed over the ground."""


class Phase(Params):
    name: Annotated[str, Field(min_length=1, max_length=60)]
    """Shown in reports; `--set phases.NAME.…` finds the phase by it."""
    guidance: Annotated[Choice, Kind("guidance")]
    """The law to fly."""
    until: Until = Until()
    """The end condition."""
    smoothing_s: NonNegative = 0.0
    """Time constant with which the law is shown navigation's corrections of position. While the
    site is one picked from a scan, it is shown none."""
    fallback: tuple[str, ...] = ()
    """Names from `fallbacks`, best first. With any, guidance checks each retarget, and when the
    mission would end badly it tries another site and then these."""


class Retarget(Params):
    at_s: NonNegative
    """When guidance is told."""
    east_m: float = 0.0
    """From the scenario's site."""
    north_m: float = 0.0
    """From the scenario's site."""


class Control(Params):
    attitude: Annotated[Choice, Kind("attitude")]
    """The law that bounds each cycle's change of rate."""
    allocator: Annotated[Choice, Kind("allocator")]
    """What turns those bounds into thruster on-times."""
    monitor_health: bool = True
    """Detect and isolate failed thrusters."""
    estimate_disturbance: bool = True
    """Estimate and cancel a steady torque, such as that of a misaligned engine."""


_DRIFT = {"name": "drift", "guidance": {"plugin": "coast", "hold_attitude": False}}
_PASSIVE = {
    "sensors": {"imu": {"plugin": "imu"}},
    "navigation": {"plugin": "strapdown"},
    "phases": [_DRIFT],
    "control": {
        "attitude": {"plugin": "phase_plane"},
        "allocator": {"plugin": "least_squares"},
        "monitor_health": False,
    },
    "goal": {"plugin": "passive"},
}


class Scenario(Params):
    """One without `navigation`, `phases` and `control` is of a passive body, which just drifts."""

    format: Annotated[int, Field(ge=FORMAT, le=FORMAT)] = FORMAT
    """Version of the file format."""
    name: Annotated[str, Field(min_length=1, max_length=200)]
    """Shown in summaries and reports."""
    description: str = ""
    """One line on what it flies."""
    planet: Planet = Planet()
    """The central body."""
    vehicle: Vehicle
    """A mapping, or the name of a built-in vehicle or vehicle file."""
    site: SiteLocation = SiteLocation()
    """The landing site, or just the point that places the orbit."""
    start: Start
    """The nominal state at time 0."""
    plan: Planning | None = None
    """A landing that says `auto` anywhere gets these defaults. Without it, no flight is refused."""
    environment: Models = Models()
    """The true world."""
    maps: Models = Models()
    """The world as flight software knows it. `like: environment` in place of `plugin` copies the
    true model, with any keys beside it changed."""
    errors: Errors = Errors()
    """Unknown to flight software."""
    sensors: Annotated[
        dict[SensorName, Annotated[Choice, Kind("sensor")]], Field(max_length=MAX_SENSORS)
    ]
    """By name, which is also the topic's. Samples are fused in this order."""
    navigation: Annotated[Choice, Kind("navigation")]
    """The estimator."""
    phases: Annotated[tuple[Phase, ...], Field(min_length=1, max_length=5000)]
    """The mission, in order."""
    fallbacks: Annotated[tuple[Phase, ...], Field(max_length=100)] = ()
    """Phases that guidance may fly in place of the rest of the mission. An empty list turns every
    phase's `fallback` off."""
    retargets: tuple[Retarget, ...] = ()
    """Changes of site during the flight."""
    control: Control
    """Attitude control and allocation."""
    goal: Annotated[Choice, Kind("goal")]
    """How the flight is scored."""
    max_duration_s: Annotated[float, Field(gt=0, le=MAX_DURATION_S)] = 3600.0
    """A longer flight ends `aborted`."""
    faults: Annotated[tuple[Fault, ...], Field(max_length=1000)] = ()
    """Unknown to flight software."""
    dispersions: dict[str, Dispersion] = Field(default_factory=dict)
    """By dotted key. Drawn in a flight with a seed."""

    @model_validator(mode="before")
    @classmethod
    def _passive_if_nothing_flies_it(cls, data: Any) -> Any:
        if isinstance(data, dict) and not data.keys() & {"navigation", "phases", "control"}:
            return _PASSIVE | data
        return data

    @model_validator(mode="after")
    def _fit_the_vehicle_to_the_start(self) -> "Scenario":
        vehicle, share = self.vehicle, self.start.propellant_share
        if not vehicle.thrusters.layout and self.phases != (Phase.model_validate(_DRIFT),):
            problem = "expected a value, since only a passive body flies without thrusters"
            raise key_error(problem, "vehicle", "thrusters")
        if share < 1.0:
            left = {"propellant_kg": share * vehicle.propellant_kg}
            self.__dict__["vehicle"] = vehicle.model_copy(update=left)
            self.__dict__["start"] = self.start.model_copy(update={"propellant_share": 1.0})
        return self

    @model_validator(mode="after")
    def _legs_feel_the_ground(self) -> "Scenario":
        legs = self.vehicle.legs
        if self.start.on_legs and not legs:
            raise key_error("the vehicle has no legs", "start", "on_legs")
        felt = any(sensor.sample_type is ContactSample for sensor in self.sensors.values())
        if legs and legs.contact_sensor and not felt:
            if "contact" in self.sensors or len(self.sensors) == MAX_SENSORS:
                problem = "there is no room for a sensor named 'contact'"
                raise key_error(problem, "vehicle", "legs", "contact_sensor")
            contact = choose("sensor", {"plugin": "contact"})
            self.__dict__["sensors"] = self.sensors | {"contact": contact}
        return self

    @model_validator(mode="after")
    def _phases_name_real_fallbacks(self) -> "Scenario":
        names = [phase.name for phase in self.fallbacks]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise key_error(f"'{name}' stands twice", "fallbacks", index, "name")
        for section in ("phases", "fallbacks") if names else ():
            for index, phase in enumerate(getattr(self, section)):
                for name in (name for name in phase.fallback if name not in names):
                    problem = f"there is no fallback '{name}'; {suggestion(name, names)}"
                    raise key_error(problem, section, index, "fallback")
        return self

    @model_validator(mode="after")
    def _faults_name_real_parts(self) -> "Scenario":
        layout, engines = self.vehicle.thrusters.layout, self.vehicle.main_engines
        known = {
            "thruster": {str(thruster.id) for thruster in layout},
            "manifold": {str(thruster.manifold) for thruster in layout},
            "engine": {str(n + 1) for n in range(len(engines))},
            "sensor": set(self.sensors),
            "phase": {phase.name for phase in (*self.phases, *self.fallbacks)},
        }
        for index, fault in enumerate(self.faults):
            for part, names in known.items():
                value = getattr(fault, part)
                if value is not None and str(value) not in names:
                    hint = suggestion(str(value), names)
                    raise key_error(f"there is no {part} {value}; {hint}", "faults", index, part)
            sample = self.sensors[fault.sensor].sample_type if fault.sensor else None
            if problem := sensor_problem(sample, fault.mode, fault.part):
                raise key_error(problem[0], "faults", index, problem[1])
            if fault.mode == "gimbal_stuck" and not engines[(fault.engine or 1) - 1].gimbal:
                raise key_error(f"engine {fault.engine} has no gimbal", "faults", index, "mode")
        return self
