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
navigation: {plugin: aided, mascon_height_m: 15000}  # unmapped gravity is weaker from orbit

phases:
  - name: deorbit
    guidance: {plugin: deorbit, periselene_m: auto}
    fallback: [abort]
  - name: transfer
    guidance: {plugin: transfer}
    fallback: [abort]
  - name: braking
    guidance: {plugin: braking_program, altitude_m: auto}
    fallback: &under_way [abort, slow_descent, land_below]  # ground that no scan has shown is a gamble
  - name: survey
    # Cells are 10 m wide from here: look for an area in which the fine scan will find a place.
    guidance: {plugin: survey, footprint_m: 25, max_slope_deg: 5, max_roughness_m: 1.5, clearance_m: 30}
    fallback: *under_way
  - name: divert
    guidance: {plugin: five_arc}
    fallback: *under_way
  - name: confirm
    guidance: {plugin: survey, duration_s: 15, scan_lead_s: 2, max_distance_m: 30}
    fallback: *under_way
  - name: descent
    guidance: {plugin: descend, altitude_m: auto, final_speed_m_s: 0}
    fallback: *under_way
  - name: hover
    guidance: {plugin: hover, altitude_m: auto, hold_s: 10}
    until: {time_s: 3.1}
    fallback: *under_way
  - name: drop
    guidance: {plugin: coast}
fallbacks:
  - name: slow_descent
    guidance: {plugin: safe_descent, max_speed_m_s: 3}
    smoothing_s: 60
  - name: land_below
    guidance: {plugin: safe_descent, max_speed_m_s: 3, to_site: false}
  - name: abort
    guidance: {plugin: abort_to_orbit}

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
  errors.dry_mass_scale: {normal: {sigma: 0.005}}
  errors.isp_scale: {normal: {sigma: 0.005}}
  errors.centre_of_mass_scale: {normal: {sigma: 0.0035}}
