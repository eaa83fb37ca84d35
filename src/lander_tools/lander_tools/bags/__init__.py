"""Writing and reading rosbag2 folders, with or without ROS."""
