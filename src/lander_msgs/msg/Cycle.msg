# Simulator to navigation, once a cycle: which sensors have a sample.
# The samples travel on the sensors' own topics.

std_msgs/Header header  # stamp: simulated time of the cycle
uint64 index  # count of cycles, from 0
int64 sampled_ns  # ns; when the sensors were read, before the stamp if the bus has a delay
string[] sensors  # names, in the order of fusion
int64[] sample_stamps_ns  # ns; the stamp of each one's sample, which may be late or faulty
Actuation applied  # echo of the command that was in force until sampled_ns
