"""The ros engine: the components as rclpy processes. Importing this package needs no ROS."""

from lander_tools.engines.ros.availability import unavailable as unavailable
from lander_tools.engines.ros.engine import fly as fly
