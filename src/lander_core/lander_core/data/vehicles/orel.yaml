# Orel, 20,000 kg. Thrust, valve delays and the two manifolds are published; the rest is our choice.
dry_mass_kg: 19000
propellant_kg: 1000
mass_properties:
  - {mass_kg: 20000, inertia_kg_m2: [38000, 72000, 75000], centre_of_mass_m: [0, 0.06, 0.04]}
cycle_s: 0.2
thrusters:
  layout: orel-thrusters.csv
  thrust_n: 248
  isp_s: 290
  # The published on-times: 0, 30, 40 … 170, 200 ms.
  min_on_s: 0.03
  min_off_s: 0.03
  step_s: 0.01
bending: {frequency_hz: 1.2, damping: 0.02, coupling: [0.2, 0.3, 0.3]}
measurement_delay_cycles: 1
command_delay_cycles: 1
