# Which of the vehicle's pads touch the ground.

std_msgs/Header header
uint8 pads  # one bit a leg, with leg 1 the lowest; 0 in flight
