extends: orel-forward
name: orel-polar
description: Orel points along a velocity change of 10 m/s and burns on all eight aft thrusters.

phases:
  - name: burn
    guidance: {plugin: velocity_change, delta_v_m_s: [10, 0, 0], mode: polar, tolerance_m_s: 0.006}
