atmosphere: {rayleigh_per_km: 0.25, mie_per_km: 8, absorption_per_km: 1, mie_g: 0.95, mie_f: 0}
transmitter:
  position_m: [2, 100, 3]
  azimuth_deg: -100
  elevation_deg: 5
  half_angle_deg: 15
  pattern: lambertian
receiver:
  position_m: [0, 0, 1]
  azimuth_deg: 80
  elevation_deg: 5
  half_fov_deg: 30
  area_cm2: 1.92
ground:
  surface: {reflectance: 0.2}
obstacles:
- shape: rectangle
  center_m: [-17.5, -26.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9970.0}
- shape: rectangle
  center_m: [-17.5, -18.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9978.0}
- shape: rectangle
  center_m: [-17.5, -10.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9986.0}
- shape: rectangle
  center_m: [-17.5, -2.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9994.0}
- shape: rectangle
  center_m: [-17.5, 6.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10002.0}
- shape: rectangle
  center_m: [-17.5, 14.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10010.0}
- shape: rectangle
  center_m: [-17.5, 22.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10018.0}
- shape: rectangle
  center_m: [-17.5, 30.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10026.0}
- shape: rectangle
  center_m: [-17.5, 38.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10034.0}
- shape: rectangle
  center_m: [-17.5, 46.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10042.0}
- shape: rectangle
  center_m: [-17.5, 54.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10050.0}
- shape: rectangle
  center_m: [-17.5, 62.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10058.0}
- shape: rectangle
  center_m: [-17.5, 70.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10066.0}
- shape: rectangle
  center_m: [-17.5, 78.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10074.0}
- shape: rectangle
  center_m: [-17.5, 86.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10082.0}
- shape: rectangle
  center_m: [-17.5, 94.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10090.0}
- shape: rectangle
  center_m: [-17.5, 102.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10098.0}
- shape: rectangle
  center_m: [-17.5, 110.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10106.0}
- shape: rectangle
  center_m: [-17.5, 118.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10114.0}
- shape: rectangle
  center_m: [-17.5, 126.0]
  depth_m: 15
  length_m: 8
  base_m: 0
  height_m: 25
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10122.0}
- shape: rectangle
  center_m: [16.5, -26.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9970.0}
- shape: rectangle
  center_m: [16.5, -18.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9978.0}
- shape: rectangle
  center_m: [16.5, -10.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9986.0}
- shape: rectangle
  center_m: [16.5, -2.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 9994.0}
- shape: rectangle
  center_m: [16.5, 6.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10002.0}
- shape: rectangle
  center_m: [16.5, 14.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10010.0}
- shape: rectangle
  center_m: [16.5, 22.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10018.0}
- shape: rectangle
  center_m: [16.5, 30.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10026.0}
- shape: rectangle
  center_m: [16.5, 38.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10034.0}
- shape: rectangle
  center_m: [16.5, 46.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10042.0}
- shape: rectangle
  center_m: [16.5, 54.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10050.0}
- shape: rectangle
  center_m: [16.5, 62.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10058.0}
- shape: rectangle
  center_m: [16.5, 70.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10066.0}
- shape: rectangle
  center_m: [16.5, 78.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10074.0}
- shape: rectangle
  center_m: [16.5, 86.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10082.0}
- shape: rectangle
  center_m: [16.5, 94.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10090.0}
- shape: rectangle
  center_m: [16.5, 102.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10098.0}
- shape: rectangle
  center_m: [16.5, 110.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10106.0}
- shape: rectangle
  center_m: [16.5, 118.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10114.0}
- shape: rectangle
  center_m: [16.5, 126.0]
  depth_m: 17
  length_m: 8
  base_m: 0
  height_m: 18
  surface: {reflectance: 0.5, diffuse_fraction: 0.1, specular_exponent: 10122.0}
- shape: rectangle
  center_m: [0.0, 50.0]
  depth_m: 8
  length_m: 8
  base_m: 0
  height_m: 8
  surface: {reflectance: 0.3}
mcpt: {target_relative_error: 0.023}
