# A fault of the kind that struck SLIM in 2024, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: pinpoint-landing
name: after-slim
description: One of two engines is lost at 50 m.

vehicle: pulsed-lander
faults:
  - {below_m: 50, engine: 1, mode: lost}
