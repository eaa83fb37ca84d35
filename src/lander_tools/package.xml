<?xml version="1.0"?>
<package format="3">
  <name>lander_tools</name>
  <version>0.2.0</version>
  <description>The lander command: engines, bags, campaigns and reports</description>
  <maintainer email="maintainers@lander.invalid">Lander maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>lander_control</exec_depend>
  <exec_depend>lander_core</exec_depend>
  <exec_depend>lander_ros</exec_depend>
  <exec_depend>lander_models</exec_depend>
  <exec_depend>lander_design</exec_depend>
  <exec_depend>lander_guidance</exec_depend>
  <exec_depend>lander_nav</exec_depend>
  <exec_depend>lander_sim</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
