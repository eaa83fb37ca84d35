"""The node graph, described once for `lander fly`, the launch files and the nodes themselves."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from lander_core.assembly.plugin_files import files_in_use
from lander_ros.wire import topics
from lander_ros.wire.messages import TYPE_NAMES
from lander_ros.wire.topics import Topic

RECORDED = Topic("recorded", TYPE_NAMES["UInt64"], latched=True, depth=1)
"""How many cycles the recorder holds. One more than the flight has means that the bag is closed."""
ENDING = Topic("ending", TYPE_NAMES["UInt64"], latched=True, depth=1)
"""How many cycles the flight had. It asks the nodes for their last events."""

# Each namespace has a clock of its own, and `use_sim_time` must follow it there.
REMAPPINGS = (("/clock", topics.CLOCK.name),)


@dataclass(frozen=True)
class Role:
    name: str
    package: str
    executable: str  # also the node's name
    module: str
    signature: Topic  # whoever publishes this plays the role
    reads: tuple[Topic, ...] | None  # None: all that a bag holds
    sections: tuple[str, ...] = ()  # of the scenario, which it shows as parameters


SIMULATOR = Role(
    "simulator",
    "lander_sim",
    "lander_sim",
    "lander_sim.node",
    topics.CYCLE,
    (topics.GUIDANCE, topics.COMMAND, topics.ENGINE_COMMAND, RECORDED),
    ("environment", "sensors", "goal"),
)
NAVIGATION = Role(
    "navigation",
    "lander_nav",
    "lander_nav",
    "lander_nav.node",
    topics.ESTIMATE,
    (topics.CYCLE, topics.ENGINE_ECHO),
    ("navigation", "maps"),
)
GUIDANCE = Role(
    "guidance",
    "lander_guidance",
    "lander_guidance",
    "lander_guidance.node",
    topics.GUIDANCE,
    (topics.ESTIMATE,),
    ("phases",),
)
CONTROL = Role(
    "control",
    "lander_control",
    "lander_control",
    "lander_control.node",
    topics.COMMAND,
    (topics.ESTIMATE, topics.GUIDANCE),
    ("control",),
)
RECORDER = Role(
    "recorder",
    "lander_tools",
    "lander_recorder",
    "lander_tools.engines.ros.recorder",
    RECORDED,
    None,
)
PLAYER = Role(
    "player",
    "lander_tools",
    "lander_player",
    "lander_tools.engines.ros.player",
    topics.CYCLE,
    (topics.ESTIMATE, topics.GUIDANCE, topics.COMMAND, topics.ENGINE_COMMAND),
)
VIEWER = Role(
    "viewer",
    "lander_tools",
    "lander_viewer",
    "lander_tools.engines.ros.viewer",
    Topic("viewing", "std_msgs/msg/Empty"),  # it only shows that the viewer is there
    (topics.TRUTH, topics.ESTIMATE, topics.GUIDANCE, topics.COMMAND),
)

FLIGHT_SOFTWARE = (NAVIGATION, GUIDANCE, CONTROL)
ROLES = {role.name: role for role in (SIMULATOR, *FLIGHT_SOFTWARE, RECORDER, PLAYER, VIEWER)}


def subscribes(role: Role, topic: Topic) -> bool:
    if role.reads is None:
        return topic not in (
            topics.TF,
            topics.TF_STATIC,
            topics.PLAN,
            RECORDED,
            ENDING,
            VIEWER.signature,
        )
    is_sensor = topic.name.startswith(topics.SENSOR_PREFIX)
    return topic in role.reads or (is_sensor and role is NAVIGATION)


def common_parameters(
    scenario_file: Path,
    seed: int | None,
    started: Collection[Role],
    replaced: Collection[Role] = (),
) -> dict[str, object]:
    """What every node of a flight is told. An empty list is left out, since ROS has none."""
    lists = {
        "peers": [role.name for role in started],
        "replaced": [role.name for role in replaced],
        "plugins": list(files_in_use()),
    }
    return {
        "scenario": str(scenario_file.absolute()),
        "seed": -1 if seed is None else seed,
        **{key: items for key, items in lists.items() if items},
    }


def discovery_setting() -> dict[str, str]:
    """Stay on this machine unless told otherwise: anyone who is discovered can fire thrusters."""
    chosen = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE")
    # Sourcing a ROS installation sets SUBNET by itself, so there it is nobody's choice.
    if chosen == "SUBNET" and "ROS_DISTRO" in os.environ:
        chosen = None
    chosen = os.environ.get("LANDER_DISCOVERY_RANGE") or chosen or "LOCALHOST"
    return {"ROS_AUTOMATIC_DISCOVERY_RANGE": chosen}
