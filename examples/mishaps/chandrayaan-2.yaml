# A fault of the kind that struck Chandrayaan-2 in 2019, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: pinpoint-landing
name: after-chandrayaan-2
description: Below 7.4 km the engine gives 15% more thrust than it is asked for.

faults:
  - {below_m: 7400, engine: 1, mode: scaled, by: 1.15}
