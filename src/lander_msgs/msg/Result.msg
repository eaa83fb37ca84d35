# How a flight ended. Published once.

std_msgs/Header header  # stamp: the end of the flight
string outcome  # landed, completed, missed, crashed, out_of_propellant or aborted
string reason  # empty after a success
uint64 cycles  # count
float64 duration_s  # s
float64 propellant_kg  # kg used
string digest  # hash of every cycle's true state and command
string[] metric_names  # the goal's own figures, such as miss_m
float64[] metric_values  # each in the unit that ends its name
string[] phase_names  # of the phases flown
float64[] phase_starts_s  # s
string[] warnings
