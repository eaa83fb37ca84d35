<?xml version="1.0"?>
<package format="3">
  <name>lander_nav</name>
  <version>0.2.0</version>
  <description>Strapdown integration and Kalman filters</description>
  <maintainer email="maintainers@lander.invalid">Lander maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>lander_core</exec_depend>
  <exec_depend>lander_ros</exec_depend>
  <exec_depend>lander_models</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
