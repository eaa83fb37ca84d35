# Directions to catalogued landmarks. It may arrive some cycles after its stamp.

std_msgs/Header header  # stamp: when the picture was taken
int64[] landmarks  # catalogue numbers
float64[] directions_body  # x, y and z of a unit vector for each landmark
