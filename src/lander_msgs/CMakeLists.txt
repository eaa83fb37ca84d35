cmake_minimum_required(VERSION 3.21)
project(lander_msgs C CXX)

if(SKBUILD)
  include(cmake/wheel.cmake)
endif()

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(service_msgs REQUIRED)
find_package(std_msgs REQUIRED)

# The ROS wheels on PyPI list Python include directories that existed only where they were built,
# and CMake refuses a target with a missing one.
get_directory_property(imported_targets IMPORTED_TARGETS)
list(FILTER imported_targets INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported_targets)
  get_target_property(listed ${target} INTERFACE_INCLUDE_DIRECTORIES)
  set(present "")
  foreach(directory IN LISTS listed)
    if(EXISTS "${directory}")
      list(APPEND present "${directory}")
    endif()
  endforeach()
  set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${present}")
endforeach()

file(GLOB interfaces RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
