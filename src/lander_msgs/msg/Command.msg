# Control to the simulator, once a cycle.

std_msgs/Header header  # stamp: that of the cycle
Actuation actuation
int64 cycle_ns  # ns until the next cycle; 0 for the vehicle's own cycle
string trigger  # name of a sensor that is to sample on request
uint16[] isolated_thrusters  # ids that control has stopped using
string warning  # lost control authority, in plain words
