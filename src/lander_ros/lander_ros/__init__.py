"""What the nodes share. `graph`, `heartbeat`, `wire` and `display` import no ROS."""
