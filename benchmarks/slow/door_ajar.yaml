atmosphere: {wavelength_nm: 265, aerosol: rural, visibility_km: 23}
transmitter:
  position_m: [4, 8, 1]
  azimuth_deg: 0
  elevation_deg: 90
  half_angle_deg: 60
  pattern: lambertian
receiver:
  position_m: [4, 1, 1]
  azimuth_deg: 0
  elevation_deg: 90
  half_fov_deg: 60
  area_cm2: 1.92
obstacles:
- shape: rectangle
  center_m: [-0.1, 5.0]
  depth_m: 0.2
  length_m: 10.4
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [5.1, 5.0]
  depth_m: 0.2
  length_m: 10.4
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [2.5, -0.1]
  depth_m: 5
  length_m: 0.2
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [2.5, 10.1]
  depth_m: 5
  length_m: 0.2
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [2.5, 5.0]
  depth_m: 5.4
  length_m: 10.4
  base_m: 3
  height_m: 0.2
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [1.0, 5.0]
  depth_m: 2
  length_m: 0.2
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [3.525, 5.0]
  depth_m: 2.95
  length_m: 0.2
  base_m: 0
  height_m: 3
  surface: {reflectance: 0.3}
- shape: rectangle
  center_m: [2.025, 5.0]
  depth_m: 0.05
  length_m: 0.2
  base_m: 2
  height_m: 1
  surface: {reflectance: 0.3}
ground:
  surface: {reflectance: 0.3}
mcpt: {target_relative_error: 0.023}
