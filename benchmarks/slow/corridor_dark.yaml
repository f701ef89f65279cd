atmosphere: {wavelength_nm: 265, aerosol: rural, visibility_km: 23}
transmitter:
  position_m: [16, 29, 1.5]
  azimuth_deg: -90
  elevation_deg: 0
  half_angle_deg: 60
  pattern: lambertian
receiver:
  position_m: [1, 1, 1.5]
  azimuth_deg: 90
  elevation_deg: 0
  half_fov_deg: 45
  area_cm2: 1.92
obstacles:
- shape: rectangle
  center_m: [-0.5, 15.0]
  depth_m: 1
  length_m: 32
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.1}
- shape: rectangle
  center_m: [17.5, 15.0]
  depth_m: 1
  length_m: 32
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.1}
- shape: rectangle
  center_m: [9.5, 6.5]
  depth_m: 15
  length_m: 15.0
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.1}
- shape: rectangle
  center_m: [7.5, 23.5]
  depth_m: 15
  length_m: 15.0
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.1}
- shape: rectangle
  center_m: [1.0, -0.5]
  depth_m: 2
  length_m: 1
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.1}
- shape: rectangle
  center_m: [16.0, 30.5]
  depth_m: 2
  length_m: 1
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.1}
- shape: rectangle
  center_m: [8.5, 15.0]
  depth_m: 19
  length_m: 32
  base_m: 3
  height_m: 0.3
  surface: {reflectance: 0.1}
ground:
  surface: {reflectance: 0.1}
mcpt: {target_relative_error: 0.023}
