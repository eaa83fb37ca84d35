format: 1
name: powered-descent
description: Brake from a 15 km periselene, turn upright, descend and touch down.

vehicle: lander
site: {latitude_deg: 0, longitude_deg: 0}
start:
  altitude_m: 15000
  speed_m_s: 1692.338  # periselene of a 100 x 15 km orbit
  uprange_m: 500000
  attitude_deg: [180, 0, 0]  # engine first

sensors:
  imu: {plugin: imu}
  altimeter: {plugin: altimeter}
  doppler: {plugin: doppler}
navigation: {plugin: aided}

phases:
  - name: approach
    guidance:
      plugin: await_ignition
      thrust_share: 0.9
      # Braking ends leaning 60° back. Turning upright from there takes this much room and speed.
      <<: &gate {altitude_m: 400, short_by_m: 1500, forward_speed_m_s: 80, descent_speed_m_s: 12}
  - name: braking
    guidance: {plugin: terminal, <<: *gate, freeze_s: 20}
    smoothing_s: 60
  - name: upright
    guidance: {plugin: hover, altitude_m: 40, hold_s: 0}
    smoothing_s: 60
  - name: hover
    guidance: {plugin: hover, altitude_m: 40, hold_s: 3}
    smoothing_s: 60
  - name: descent
    guidance: {plugin: descend, duration_s: 25}
    smoothing_s: 600  # too late to chase a better idea of where the site is
  - name: drop
    guidance: {plugin: coast}

control:
  attitude: {plugin: phase_plane}
  allocator: {plugin: staged}

goal: {plugin: landing, max_distance_m: 1000}
max_duration_s: 1200

errors: {thrust_noise_sigma: 0.003}
dispersions:
  errors.position_m: {normal: {sigma: 100}}
  errors.velocity_m_s: {normal: {sigma: 0.1}}
  errors.attitude_deg: {normal: {sigma: 0.02}}
  errors.thrust_scale: {normal: {sigma: 0.01}}
  errors.thrust_misalignment_deg: {normal: {sigma: 0.1}}
