format: 1
name: hop
description: Lift off, fly 200 m across uneven ground and come to rest on the legs again.

vehicle: small-lander
site: {latitude_deg: 0, longitude_deg: 0}
start:
  on_legs: true
  uprange_m: 200
  propellant_share: 0.4  # tanks that are partly full slosh the most
plan: {refuse: true}

environment:
  # Slopes that the map lacks, and nothing to trip over.
  terrain: {plugin: generated, map_error_m: 0, slope_deg: 3, crater_density: 0, boulders_per_hectare: 0}

sensors:
  imu: {plugin: imu}
  star_tracker: {plugin: star_tracker}
  altimeter: {plugin: altimeter}
  doppler: {plugin: doppler}
navigation:
  plugin: aided
  position_sigma_m: 1
  velocity_sigma_m_s: 0.01
  attitude_sigma_deg: 3  # it stands on those slopes
  map_sigma_m: 1
  map_correlation_m: 30

phases:
  - name: stand
    guidance: {plugin: coast, hold_attitude: false}
    until: {time_s: 5}
  - name: lift-off
    guidance: {plugin: lift_off, altitude_m: 20}
  - name: traverse
    guidance: {plugin: hover, altitude_m: 20, hold_s: 2}
  - name: descent
    guidance: {plugin: descend, altitude_m: 0, final_speed_m_s: 0.7, duration_s: 20}

control:
  attitude: {plugin: phase_plane}
  allocator: {plugin: staged}

goal: {plugin: landing, max_distance_m: 10, max_vertical_speed_m_s: 2}
max_duration_s: 400

errors: {thrust_noise_sigma: 0.003, thruster_scale_sigma: 0.02, thruster_mounting_sigma_deg: 0.2}
dispersions:
  errors.position_m: {normal: {sigma: 1}}
  errors.thrust_scale: {normal: {sigma: 0.01}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.1}}
  errors.dry_mass_scale: {normal: {sigma: 0.005}}
  errors.isp_scale: {normal: {sigma: 0.005}}
  errors.centre_of_mass_scale: {normal: {sigma: 0.0035}}
