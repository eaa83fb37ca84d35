# A fault of the kind that struck IM-1 in 2024, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: powered-descent
name: after-im-1
description: The altimeter never gives a range.

faults:
  - {at_s: 0, sensor: altimeter, mode: silent}
