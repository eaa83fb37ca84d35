# A change of site that the user commanded through the retarget service.

float64 at_s  # s; the stamp of the first cycle that is flown to the new site
float64 east_m  # m from the scenario's site
float64 north_m  # m from the scenario's site
