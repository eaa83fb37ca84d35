# A 1,900 kg lander with one gimballed engine, of the class of Nova-C.
# The total mass and the thrust are round figures for that class. All else is assumed.
dry_mass_kg: 880
propellant_kg: 1020
mass_properties:
  - {mass_kg: 1900, inertia_kg_m2: [1500, 1350, 1350]}
  - {mass_kg: 880, inertia_kg_m2: [750, 700, 700]}
engine:
  thrust_n: 4000
  isp_s: 320
  min_throttle: 0.4
  position_m: [-0.9, 0, 0]
  gimbal: {max_deg: 6, rate_deg_s: 10}
thrusters: {layout: small-lander-thrusters.csv, thrust_n: 22, isp_s: 285}
tanks:
  - {position_m: [0, 0.5, 0], radius_m: 0.48, share: 0.5}
  - {position_m: [0, -0.5, 0], radius_m: 0.48, share: 0.5}
legs: {count: 4, radius_m: 2.1, foot_x_m: -1.6, crush_n: 6000, stroke_m: 0.35}
