# The part of a flight's result that Result does not hold. Published once, just before it.

std_msgs/Header header  # stamp: the end of the flight
Event[] events  # of all sources, in time order, with runs of like events merged
string[] limit_names  # the metrics that the goal judged
string[] limit_kinds  # max or min
float64[] limit_values  # each in the unit that ends its name
