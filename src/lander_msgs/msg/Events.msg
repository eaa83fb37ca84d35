# What a node has noticed or been told. Published only when there is something to say.

std_msgs/Header header  # stamp: that of the cycle
Event[] events
Retargeting[] retargets
bool last  # the answer to the ending topic: this node has nothing more to say
