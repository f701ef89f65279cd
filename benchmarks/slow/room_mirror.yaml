atmosphere: {wavelength_nm: 265, aerosol: rural, visibility_km: 23}
transmitter:
  position_m: [1, 5, 1]
  azimuth_deg: -40
  elevation_deg: 60
  half_angle_deg: 30
  pattern: lambertian
receiver:
  position_m: [4, 1, 1]
  azimuth_deg: 0
  elevation_deg: 90
  half_fov_deg: 30
  area_cm2: 1.92
obstacles:
- shape: rectangle
  center_m: [-0.1, 3.0]
  depth_m: 0.2
  length_m: 6.4
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.9, diffuse_fraction: 0.02, specular_exponent: 10000.0}
- shape: rectangle
  center_m: [5.1, 3.0]
  depth_m: 0.2
  length_m: 6.4
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.9, diffuse_fraction: 0.02, specular_exponent: 10000.0}
- shape: rectangle
  center_m: [2.5, -0.1]
  depth_m: 5
  length_m: 0.2
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.9, diffuse_fraction: 0.02, specular_exponent: 10000.0}
- shape: rectangle
  center_m: [2.5, 6.1]
  depth_m: 5
  length_m: 0.2
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.9, diffuse_fraction: 0.02, specular_exponent: 10000.0}
- shape: rectangle
  center_m: [2.5, 3.0]
  depth_m: 5.4
  length_m: 6.4
  base_m: 3
  height_m: 0.2
  surface: {reflectance: 0.9, diffuse_fraction: 0.02, specular_exponent: 10000.0}
ground:
  surface: {reflectance: 0.9, diffuse_fraction: 0.02, specular_exponent: 10000.0}
mcpt: {target_relative_error: 0.023}
