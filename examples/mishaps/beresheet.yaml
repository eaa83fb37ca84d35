# A fault of the kind that struck Beresheet in 2019, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: pinpoint-landing
name: after-beresheet
description: One of two IMUs drops out near 14 km, and the engine stops for 8 s.

sensors:
  spare_imu: {plugin: imu}
faults:
  - {below_m: 14000, sensor: imu, mode: silent}
  - {below_m: 14000, at_s: 2, engine: 1, mode: lost, for_s: 8}
