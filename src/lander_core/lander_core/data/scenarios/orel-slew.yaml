extends: orel-forward
name: orel-slew
description: Orel turns by 90° about the axis (1, 1, 1) and settles in the orbital frame.

phases:
  - name: slew
    guidance: {plugin: orbital_attitude, turn_deg: 90, turn_axis: [1, 1, 1]}
