format: 1
name: pinpoint-landing
description: From periselene to a designated site by landmarks, on a minimum-fuel approach.

vehicle: lander
site: {latitude_deg: 0, longitude_deg: 0}
start:
  altitude_m: auto  # the low point of the orbit in `plan`
  speed_m_s: auto
  uprange_m: auto
  attitude_deg: [180, auto, 0]  # engine first
plan: {orbit_m: 100000, periapsis_m: 15000, coast_s: 11}

environment:
  gravity: {plugin: harmonics, degree: 120}
  # The site was chosen from orbit, so it is free of craters and boulders.
  terrain:
    plugin: generated
    hills_m: 200
    map_error_m: 3
    slope_deg: 2
    crater_density: 0
    boulders_per_hectare: 0
maps:
  gravity: {like: environment, degree: 30}
  terrain: {like: environment, known_only: true}

sensors:
  imu: {plugin: imu}
  altimeter: {plugin: altimeter}
  doppler: {plugin: doppler}
  camera:
    plugin: landmark_camera
    surveys:
      - {reach_m: 600000, spacing_m: 3000, below_m: 30000, error_m: 10, height_error_m: 20, tie_error_m: 20}
      - {reach_m: 15000, spacing_m: 200, below_m: 4000, error_m: 2, height_error_m: 4, tie_error_m: 3}
      - {reach_m: 600, spacing_m: 15, below_m: 600, error_m: 0.5, height_error_m: 1, tie_error_m: 0.15}
navigation:
  plugin: terrain_relative
  map_sigma_m: 3
  mascon_sigma_m_s2: 0.0005
  mascon_correlation_m: 50000

phases:
  - name: approach
    guidance:
      plugin: await_ignition
      thrust_share: auto
      <<: &gate
        altitude_m: auto
        short_by_m: auto
        forward_speed_m_s: auto
        descent_speed_m_s: auto
        steady_thrust: auto
    until: {time_s: auto}  # 0 if the start is no orbit
    fallback: [abort]
  - name: braking
    guidance: {plugin: terminal, <<: *gate, freeze_s: 20}
    until: {time_s: auto}  # 0 if the start is as low and slow as the gate
    smoothing_s: 10
    fallback: &under_way [slow_descent, land_below, abort]
  - name: pinpoint
    guidance: {plugin: convex, altitude_m: auto, descent_speed_m_s: auto, least_thrust_margin: auto}
    fallback: *under_way
  - name: descent
    guidance:
      plugin: descend
      altitude_m: 0  # powered until contact
      final_speed_m_s: auto
      deceleration_m_s2: auto
    fallback: *under_way
fallbacks:
  - name: slow_descent
    guidance: {plugin: safe_descent, max_speed_m_s: 0.8}
    smoothing_s: 10
  - name: land_below
    guidance: {plugin: safe_descent, max_speed_m_s: 0.8, to_site: false}
  - name: abort
    guidance: {plugin: abort_to_orbit}

control:
  attitude: {plugin: phase_plane}
  allocator: {plugin: staged}

goal: {plugin: landing, max_distance_m: 10, max_vertical_speed_m_s: 1}
max_duration_s: auto

errors: {thrust_noise_sigma: 0.003, thruster_scale_sigma: 0.02, thruster_mounting_sigma_deg: 0.2}
dispersions:
  errors.position_m: {normal: {sigma: 100}}
  errors.velocity_m_s: {normal: {sigma: 0.1}}
  errors.attitude_deg: {normal: {sigma: 0.02}}
  errors.thrust_scale: {normal: {sigma: 0.01}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.1}}
  errors.dry_mass_scale: {normal: {sigma: 0.005}}
  errors.isp_scale: {normal: {sigma: 0.005}}
  errors.centre_of_mass_scale: {normal: {sigma: 0.0035}}
