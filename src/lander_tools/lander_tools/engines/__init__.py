"""The two ways to fly: in one process, or as ROS nodes."""
