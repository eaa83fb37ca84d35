# Apollo's landing gear meets a 12° slope, at a corner of its design envelope, with no engine.
# Published (NASA TN D-6850 and the Apollo 11 Mission Report): the mass, the inertia, the pads' radius,
# both crushing forces and the whole stroke. Assumed: the height of the centre of mass, where the
# second stage begins, and struts that shorten along the vehicle's axis.
description: Apollo's gear lands downhill on a 12° slope, with its pads held fast.
planet: {rotation_rad_s: 0}
environment:
  terrain: {plugin: plane, slope_deg: 12}  # it falls towards the east, which is inertial +Y
vehicle:
  dry_mass_kg: 7327
  mass_properties: [{mass_kg: 7327, inertia_kg_m2: [17059, 18801, 21970]}]
  legs:
    radius_m: 4.24
    foot_x_m: -3.57
    first_leg_deg: 45  # two pads uphill and two downhill; 0 puts one first
    crush_n: 20000
    second_stage: {from_m: 0.25, crush_n: 42000}
    stroke_m: 0.81
    friction: 100
start:
  position_m: [1737404.21, 0, 0]  # the uphill pads are just clear
  velocity_m_s: [-2.13, 1.22, 0]
  quaternion: [1, 0, 0, 0]
max_duration_s: 60
