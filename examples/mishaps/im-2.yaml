# A fault of the kind that struck IM-2 in 2025, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: pinpoint-landing
name: after-im-2
description: The altimeter and the landmark camera are far noisier than their data sheets.

faults:
  - {at_s: 0, sensor: altimeter, mode: noisy, by: 30}
  - {at_s: 0, sensor: camera, mode: noisy, by: 0.5}
