# What each main engine is told to do for one cycle, in place of Actuation's throttle and cutoff_s.
# Only a vehicle with several engines or a gimbal has it: on engine_command beside each Command,
# and on engine_echo beside each Cycle. With no entries, every engine obeys the Actuation.

std_msgs/Header header  # stamp: that of the Command or Cycle
float64[] throttle  # share of full thrust, one an engine; 0 is off
float64[] cutoff_s  # s into the cycle at which it shuts; beyond its end for never
float64[] gimbal_y_rad  # rad; tilt of its thrust towards body Y
float64[] gimbal_z_rad  # rad; and towards body Z
uint8[] lost  # 1 if control expects no thrust of it, and any throttle is an attempt to relight
float64 shortfall  # share of any thrust asked for that failed engines leave ungiven
