<?xml version="1.0"?>
<package format="3">
  <name>lander_core</name>
  <version>0.2.0</version>
  <description>Frames, vehicles, signals, plugin interfaces and scenario files</description>
  <maintainer email="maintainers@lander.invalid">Lander maintainers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>python3-numpy</exec_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
