title: A wall beside the link
# The wall and the transmitter follow range_m. Try: --set range_m=150, or --set 'sweep.gap_m=[5, 10, 20]'
parameters: {range_m: 100, gap_m: 10}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter:
  position_m: [0, range_m, 0]
  azimuth_deg: -95      # anticlockwise from +x
  elevation_deg: 35     # up from the horizon
  pattern: lambertian   # or uniform
  half_angle_deg: 30    # at half power
receiver:
  position_m: [0, 0, 0]
  azimuth_deg: 95
  elevation_deg: 35
  half_fov_deg: 30
  area_cm2: 1.92
obstacles:
  - shape: rectangle
    center_m: [-range_m/20 - gap_m, range_m/2]
    length_m: 3*range_m   # along y
    depth_m: range_m/10   # along x
    height_m: 3*range_m
    surface: {reflectance: 0.1, diffuse_fraction: 0.5, specular_exponent: 5}
# ground: {surface: {reflectance: 0.08}}
models: [mcpt]          # also analytic and analytic_exact
mcpt: {photons: 1e7, seed: 1}
