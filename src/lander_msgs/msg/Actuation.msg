# What the valves and latches are told to do for one cycle.

int32[] on_times_ms  # ms from the cycle's start; one a thruster, in layout order, or none to keep all shut
float64 throttle  # share of full thrust; 0 is off
float64 cutoff_s 1000000000.0  # s into the cycle at which the engine shuts; beyond its end for never
bool release  # let one payload go as the cycle ends
uint16[] closed_manifolds  # manifold numbers
