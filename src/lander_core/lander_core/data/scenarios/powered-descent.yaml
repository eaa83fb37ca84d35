format: 1
name: powered-descent
description: Brake from a 15 km periselene, turn upright, descend and touch down.

vehicle: lander
site: {latitude_deg: 0, longitude_deg: 0}
start:
  altitude_m: auto  # the low point of the orbit in `plan`
  speed_m_s: auto
  uprange_m: auto
  attitude_deg: [180, auto, 0]  # engine first
plan: {orbit_m: 100000, periapsis_m: 15000, coast_s: 30}

sensors:
  imu: {plugin: imu}
  altimeter: {plugin: altimeter}
  doppler: {plugin: doppler}
navigation: {plugin: aided}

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
    smoothing_s: 60
    fallback: &under_way [slow_descent, land_below, abort]
  - name: upright
    guidance:
      plugin: hover
      hold_s: 0
      altitude_m: auto
      descent_speed_m_s: auto
      deceleration_m_s2: auto
    smoothing_s: 60
    fallback: *under_way
  - name: hover
    guidance: {plugin: hover, altitude_m: auto, hold_s: 3}
    until: {time_s: auto}  # 0 if the vehicle cannot hover
    smoothing_s: 60
    fallback: *under_way
  - name: descent
    guidance: {plugin: descend, deceleration_m_s2: auto}
    smoothing_s: 600  # too late to chase a better idea of where the site is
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

goal: {plugin: landing, max_distance_m: 1000}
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
