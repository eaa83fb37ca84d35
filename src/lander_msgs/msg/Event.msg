# Something that happened during a flight.

float64 at_s  # s of simulated time
string source  # fault for what was injected, and else the component that noticed
string text  # one sentence, which names the sensor, thruster or engine
