"""What the nodes share. `graph` and `heartbeat` import no ROS."""
