# A fault of the kind that struck Hakuto-R 1 in 2023, on a vehicle of ours. It reconstructs nothing.
format: 1
extends: powered-descent
name: after-hakuto-r-1
description: The track crosses a basin 3 km deep that the map lacks.

environment:
  terrain:
    plugin: generated
    basins: [{east_m: -60000, radius_m: 40000, depth_m: 3000}]
    crater_density: 0
    boulders_per_hectare: 0
    slope_deg: 0
