# A 1,750 kg lander with four fixed engines that throttle, of the class of Chandrayaan-3.
# The total mass, and the number and thrust of engines and thrusters, are round figures for that
# class. All else is assumed.
dry_mass_kg: 710
propellant_kg: 1040
mass_properties:
  - {mass_kg: 1750, inertia_kg_m2: [1200, 1050, 1050]}
  - {mass_kg: 710, inertia_kg_m2: [600, 520, 520]}
engines:  # 1 is opposite 3, and 2 opposite 4
  - {thrust_n: 800, isp_s: 310, min_throttle: 0.45, position_m: [-0.6, 0.3, 0.3]}
  - {thrust_n: 800, isp_s: 310, min_throttle: 0.45, position_m: [-0.6, -0.3, 0.3]}
  - {thrust_n: 800, isp_s: 310, min_throttle: 0.45, position_m: [-0.6, -0.3, -0.3]}
  - {thrust_n: 800, isp_s: 310, min_throttle: 0.45, position_m: [-0.6, 0.3, -0.3]}
thrusters: {layout: four-engine-lander-thrusters.csv, thrust_n: 58, isp_s: 285}
tanks:
  - {position_m: [0, 0.5, 0], radius_m: 0.48, share: 0.5}
  - {position_m: [0, -0.5, 0], radius_m: 0.48, share: 0.5}
legs: {count: 4, radius_m: 1.8, foot_x_m: -1.3, crush_n: 5000, stroke_m: 0.35}
