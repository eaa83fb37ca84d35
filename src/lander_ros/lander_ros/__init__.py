"""What the nodes share. `graph`, `heartbeat` and `wire` import no ROS."""
