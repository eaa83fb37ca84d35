<?xml version="1.0"?>
<package format="3">
  <name>lander_ros</name>
  <version>0.2.0</version>
  <description>The node base and the message conversions</description>
  <maintainer email="maintainers@lander.invalid">Lander maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>lander_core</exec_depend>
  <exec_depend>lander_models</exec_depend>
  <exec_depend>builtin_interfaces</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>lander_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
