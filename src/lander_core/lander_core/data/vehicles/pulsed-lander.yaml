# A 715 kg lander with two engines that are fully on or off, of the class of SLIM.
# The two masses, and the number and thrust of engines and thrusters, are round figures for that
# class. All else is assumed.
dry_mass_kg: 200
propellant_kg: 515
mass_properties:
  - {mass_kg: 715, inertia_kg_m2: [180, 260, 260]}
  - {mass_kg: 200, inertia_kg_m2: [70, 110, 110]}
engines:
  - {thrust_n: 500, isp_s: 320, pulsed: {min_on_s: 0.1}, lag_s: 0.02, position_m: [-0.9, 0.12, 0]}
  - {thrust_n: 500, isp_s: 320, pulsed: {min_on_s: 0.1}, lag_s: 0.02, position_m: [-0.9, -0.12, 0]}
thrusters: {layout: pulsed-lander-thrusters.csv, thrust_n: 22, isp_s: 285}
tanks:
  - {radius_m: 0.48}
legs: {count: 4, radius_m: 1.9, foot_x_m: -1.5, crush_n: 1800, stroke_m: 0.35}
