# Builds this package as a wheel, laid out like the ROS wheels on PyPI: libraries and the ament
# index under the environment's prefix, and the Python package in site-packages.

# pip installs the build requirements in a prefix of their own, which only their location reveals.
find_package(Python3 REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python3_EXECUTABLE}" -c
    "import pathlib, rosidl_adapter; print(pathlib.Path(rosidl_adapter.__file__).parents[4])"
  OUTPUT_VARIABLE ros_prefix
  OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY
)
set(ENV{AMENT_PREFIX_PATH} "${ros_prefix}")
list(PREPEND CMAKE_PREFIX_PATH "${ros_prefix}")

set(PYTHON_INSTALL_DIR "${SKBUILD_PLATLIB_DIR}")
set(BUILD_TESTING OFF CACHE BOOL "")
