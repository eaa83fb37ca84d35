# The last seconds of a landing, for tests of the graph that a whole descent would only slow down.
extends: powered-descent
name: hop
vehicle: {propellant_kg: 900}
start: {altitude_m: 20, speed_m_s: 0, speed_frame: ground, uprange_m: 0, attitude_deg: [0, 90, 0]}
phases:
  - name: descent
    guidance: {plugin: descend, duration_s: 15}
    smoothing_s: 600
  - name: drop
    guidance: {plugin: coast}
dispersions: {errors.position_m: null}
