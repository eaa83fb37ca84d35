"""Topics, and the conversions between signals and messages. Nothing here imports ROS."""
