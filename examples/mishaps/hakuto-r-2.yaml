# A fault of the kind that struck Hakuto-R 2 in 2025, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: powered-descent
name: after-hakuto-r-2
description: The altimeter should report from 3 km, but is silent until late.

sensors:
  altimeter: {max_range_m: 3000}
faults:
  - {at_s: 0, sensor: altimeter, mode: silent, for_s: 530}
