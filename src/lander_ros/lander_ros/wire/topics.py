"""The topics of a flight. Names are relative to its namespace; in a bag they begin with a slash."""

from dataclasses import dataclass

from lander_core.errors import ComponentError
from lander_core.scenario import Scenario
from lander_ros.wire.messages import TYPE_NAMES
from lander_ros.wire.sensors import SAMPLE_MESSAGES


@dataclass(frozen=True, slots=True)
class Topic:
    """Every topic is reliable and keeps its last `depth` messages."""

    name: str
    type: str
    per_cycle: bool = False  # exactly one message a cycle
    latched: bool = False  # transient-local, so that a late subscriber gets the last message
    depth: int = 100


CLOCK = Topic("clock", TYPE_NAMES["Clock"], per_cycle=True)
TRUTH = Topic("truth", TYPE_NAMES["Truth"], per_cycle=True)
CYCLE = Topic("cycle", TYPE_NAMES["Cycle"], per_cycle=True)
ESTIMATE = Topic("estimate", TYPE_NAMES["Estimate"], per_cycle=True)
GUIDANCE = Topic("guidance", TYPE_NAMES["Guidance"], per_cycle=True)
COMMAND = Topic("command", TYPE_NAMES["Command"], per_cycle=True)
ENGINE_COMMAND = Topic("engine_command", TYPE_NAMES["EngineOrders"], per_cycle=True)
ENGINE_ECHO = Topic("engine_echo", TYPE_NAMES["EngineOrders"], per_cycle=True)
RESULT = Topic("result", TYPE_NAMES["Result"], latched=True, depth=1)
FINDINGS = Topic("findings", TYPE_NAMES["Findings"], latched=True, depth=1)
EVENTS = Topic("events", TYPE_NAMES["Events"], latched=True, depth=1000)

TF = Topic("tf", TYPE_NAMES["TFMessage"])
TF_STATIC = Topic("tf_static", TYPE_NAMES["TFMessage"], latched=True, depth=2)
ODOMETRY = Topic("odometry", TYPE_NAMES["Odometry"])
PATH = Topic("path", TYPE_NAMES["Path"], latched=True, depth=10)
MARKERS = Topic("markers", TYPE_NAMES["MarkerArray"], latched=True, depth=10)
ROBOT_DESCRIPTION = Topic("robot_description", TYPE_NAMES["String"], latched=True, depth=1)
TRUE_ODOMETRY = Topic("truth/odometry", TYPE_NAMES["Odometry"])
TRUE_PATH = Topic("truth/path", TYPE_NAMES["Path"], latched=True, depth=10)
PLUMES = Topic("plumes", TYPE_NAMES["MarkerArray"], latched=True)
GROUND = Topic("ground", TYPE_NAMES["MarkerArray"], latched=True, depth=2)
HAZARDS = Topic("hazards", TYPE_NAMES["MarkerArray"], latched=True, depth=2)
PLAN = Topic("plan", TYPE_NAMES["Path"], latched=True, depth=1)  # too costly for every bag
DIAGNOSTICS = Topic("diagnostics", TYPE_NAMES["DiagnosticArray"])

PER_CYCLE = (CLOCK, TRUTH, CYCLE, ESTIMATE, GUIDANCE, COMMAND)
OF_NAVIGATION = (ROBOT_DESCRIPTION, ODOMETRY, PATH)
OF_GUIDANCE = (MARKERS, HAZARDS)
OF_TRUTH = (TRUE_ODOMETRY, TRUE_PATH, PLUMES, GROUND)
DISPLAY = (TF, TF_STATIC, *OF_NAVIGATION, *OF_GUIDANCE, *OF_TRUTH, DIAGNOSTICS)
SENSOR_PREFIX = "sensors/"


def sensor_topics(scenario: Scenario) -> dict[str, Topic]:
    """By sensor name, in the scenario's order."""
    topics = {}
    for name, choice in scenario.sensors.items():
        sample_type = choice.sample_type
        if sample_type not in SAMPLE_MESSAGES:
            raise ComponentError(
                f"The sensor plugin '{choice.plugin}' needs a sample_type attribute: "
                "one of the classes of lander_core.samples."
            )
        topics[name] = Topic(SENSOR_PREFIX + name, SAMPLE_MESSAGES[sample_type])
    return topics


def engine_topics(scenario: Scenario) -> tuple[Topic, ...]:
    """Only a vehicle with several engines or a gimbal has them."""
    return (ENGINE_ECHO, ENGINE_COMMAND) if scenario.vehicle.engines_ordered_singly else ()


def flight_topics(scenario: Scenario) -> tuple[Topic, ...]:
    """Everything that a flight publishes and a bag holds."""
    own = (*sensor_topics(scenario).values(), *engine_topics(scenario))
    return (*PER_CYCLE, *own, EVENTS, FINDINGS, RESULT, *DISPLAY)
