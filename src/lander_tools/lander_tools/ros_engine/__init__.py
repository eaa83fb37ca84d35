"""The ros engine: the components as rclpy processes. Importing this package needs no ROS."""

from lander_tools.ros_engine.availability import unavailable
from lander_tools.ros_engine.engine import flight_nodes, fly

__all__ = ["flight_nodes", "fly", "unavailable"]
