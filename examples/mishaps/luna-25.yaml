# A fault of the kind that struck Luna-25 in 2023, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: hover-landing
name: after-luna-25
description: The accelerometers read zero from before the deorbit burn.

faults:
  - {at_s: 1000, sensor: imu, part: accelerometer, mode: zero}
