<?xml version="1.0"?>
<package format="3">
  <name>lander_bringup</name>
  <version>0.2.0</version>
  <description>Lander's launch files</description>
  <maintainer email="maintainers@lander.invalid">Lander maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>lander_control</exec_depend>
  <exec_depend>lander_core</exec_depend>
  <exec_depend>lander_guidance</exec_depend>
  <exec_depend>lander_nav</exec_depend>
  <exec_depend>lander_ros</exec_depend>
  <exec_depend>lander_sim</exec_depend>
  <exec_depend>lander_tools</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>ros2bag</exec_depend>
  <exec_depend>rviz2</exec_depend>

  <test_depend>launch_testing</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
