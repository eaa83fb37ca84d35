extends: orel-forward
name: orel-reverse
description: Orel loses 7 m/s on its forward thrusters, and gains 2 to the right and 1 down.

phases:
  - name: burn
    guidance: {plugin: velocity_change, delta_v_m_s: [-7, -2, -1], tolerance_m_s: 0.006}
