atmosphere: {wavelength_nm: 265, aerosol: urban, visibility_km: 15}
transmitter:
  position_m: [50, 150, 2]
  azimuth_deg: -110
  elevation_deg: 3
  half_angle_deg: 0.1
  pattern: uniform
receiver:
  position_m: [0, 0, 2]
  azimuth_deg: 80
  elevation_deg: 10
  half_fov_deg: 60
  area_cm2: 1.92
obstacles:
- shape: rectangle
  center_m: [-125.0, -75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 18.9
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -6.32
- shape: rectangle
  center_m: [-125.0, -25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 51.1
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 1.97
- shape: rectangle
  center_m: [-125.0, 25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 19.2
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -1.6
- shape: rectangle
  center_m: [-125.0, 75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 36.6
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -8.17
- shape: rectangle
  center_m: [-125.0, 125.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 48.1
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -9.27
- shape: rectangle
  center_m: [-125.0, 175.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 32.6
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 0.4
- shape: rectangle
  center_m: [-125.0, 225.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 34.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 2.08
- shape: rectangle
  center_m: [-75.0, -75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 48.2
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 10.95
- shape: rectangle
  center_m: [-75.0, -25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 27.8
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 3.57
- shape: rectangle
  center_m: [-75.0, 25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 46.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -4.97
- shape: rectangle
  center_m: [-75.0, 75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 15.1
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 11.36
- shape: rectangle
  center_m: [-75.0, 125.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 28.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -4.46
- shape: rectangle
  center_m: [-75.0, 175.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 55.1
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 2.04
- shape: rectangle
  center_m: [-75.0, 225.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 36.2
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 6.56
- shape: rectangle
  center_m: [-25.0, -75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 16.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 4.97
- shape: rectangle
  center_m: [-25.0, -25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 31.8
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -9.82
- shape: rectangle
  center_m: [-25.0, 25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 44.7
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 10.36
- shape: rectangle
  center_m: [-25.0, 75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 24.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 3.12
- shape: rectangle
  center_m: [-25.0, 125.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 28.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 5.8
- shape: rectangle
  center_m: [-25.0, 175.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 47.5
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -6.75
- shape: rectangle
  center_m: [-25.0, 225.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 52.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 3.78
- shape: rectangle
  center_m: [25.0, -75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 45.7
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 7.68
- shape: rectangle
  center_m: [25.0, -25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 34.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 6.21
- shape: rectangle
  center_m: [25.0, 25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 54.5
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -9.54
- shape: rectangle
  center_m: [25.0, 75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 53.2
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -2.55
- shape: rectangle
  center_m: [25.0, 125.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 36.6
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -8.49
- shape: rectangle
  center_m: [25.0, 175.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 46.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -4.99
- shape: rectangle
  center_m: [25.0, 225.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 54.2
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -5.39
- shape: rectangle
  center_m: [75.0, -75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 40.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -2.41
- shape: rectangle
  center_m: [75.0, -25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 42.6
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -7.28
- shape: rectangle
  center_m: [75.0, 25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 23.1
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 5.92
- shape: rectangle
  center_m: [75.0, 75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 48.9
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 1.61
- shape: rectangle
  center_m: [75.0, 125.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 56.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -7.06
- shape: rectangle
  center_m: [75.0, 175.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 53.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -7.94
- shape: rectangle
  center_m: [75.0, 225.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 58.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 2.97
- shape: rectangle
  center_m: [125.0, -75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 42.3
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 11.29
- shape: rectangle
  center_m: [125.0, -25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 50.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 6.96
- shape: rectangle
  center_m: [125.0, 25.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 17.4
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -3.14
- shape: rectangle
  center_m: [125.0, 75.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 18.8
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -7.36
- shape: rectangle
  center_m: [125.0, 125.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 24.6
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 8.61
- shape: rectangle
  center_m: [125.0, 175.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 20.7
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: -4.88
- shape: rectangle
  center_m: [125.0, 225.0]
  depth_m: 30
  length_m: 30
  base_m: 0
  height_m: 37.2
  surface: {reflectance: 0.3, diffuse_fraction: 0.05, specular_exponent: 10000.0}
  orientation_deg: 8.39
ground:
  surface: {reflectance: 0.08}
mcpt: {target_relative_error: 0.1, seed: 818, photons: 1500000}
