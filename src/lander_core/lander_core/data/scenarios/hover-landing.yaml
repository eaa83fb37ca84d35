format: 1
name: hover-landing
description: From a 100 km lunar orbit, through three hovers, to a site chosen on board by lidar.

vehicle: lander
site: {latitude_deg: 0, longitude_deg: 0}
start:
  altitude_m: 100000
  speed_m_s: auto  # circular
  uprange_m: auto
  arrival_s: auto
  attitude_deg: [180, 0, 0]  # engine first,
  rate_deg_s: [0, auto, 0]  # and turning with the orbit
plan: {periapsis_m: 15000, coast_s: 1550}

environment:
  gravity: {plugin: mascon}
  terrain: {plugin: generated}

sensors:
  imu: {plugin: imu}
  altimeter: {plugin: altimeter}
  doppler: {plugin: doppler}
  lidar: {plugin: lidar}
navigation: {plugin: aided}

phases:
  - name: deorbit
    guidance: {plugin: deorbit, periselene_m: auto}
  - name: transfer
    guidance: {plugin: transfer}
  - name: braking
    guidance: {plugin: braking_program, altitude_m: auto}
  - name: survey
    # Cells are 10 m wide from here: look for an area in which the fine scan will find a place.
    guidance: {plugin: survey, footprint_m: 25, max_slope_deg: 5, max_roughness_m: 1.5, clearance_m: 30}
  - name: divert
    guidance: {plugin: five_arc}
  - name: confirm
    guidance: {plugin: survey, duration_s: 15, scan_lead_s: 2, max_distance_m: 30}
  - name: descent
    guidance: {plugin: descend, altitude_m: auto, final_speed_m_s: 0}
  - name: hover
    guidance: {plugin: hover, altitude_m: auto, hold_s: 10}
    until: {time_s: 3.1}
  - name: drop
    guidance: {plugin: coast}

control:
  attitude: {plugin: phase_plane}
  allocator: {plugin: staged}

goal: {plugin: landing, max_distance_m: 5000}
max_duration_s: auto

errors: {thrust_noise_sigma: 0.003}
dispersions:
  errors.position_m: {normal: {sigma: 100}}
  errors.velocity_m_s: {normal: {sigma: 0.1}}
  errors.attitude_deg: {normal: {sigma: 0.02}}
  errors.thrust_scale: {normal: {sigma: 0.01}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.1}}
