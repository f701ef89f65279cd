# The roof hides the bright cloud, so most light comes from the lowest metres of the beam, through the mouth.
atmosphere:
  wavelength_nm: 255
  aerosol: maritime
  visibility_km: 9.04
  humidity_percent: 70
  layers:
  - {top_m: 400}
  - {top_m: 635, aerosol: radiation_fog, visibility_km: 0.0763}
transmitter: {position_m: [4.76, 55.6, 1.93], azimuth_deg: -90, elevation_deg: 90, pattern: uniform, half_angle_deg: 0.3}
receiver: {position_m: [0, 0, 2.06], azimuth_deg: 90, elevation_deg: 90, half_fov_deg: 1, area_cm2: 1.92}
obstacles:
- {shape: rectangle, center_m: [-2.5, 3.1], depth_m: 1, length_m: 26.2, height_m: 3, surface: {reflectance: 0.25}}
- {shape: rectangle, center_m: [2.5, 3.1], depth_m: 1, length_m: 26.2, height_m: 3, surface: {reflectance: 0.25}}
- {shape: rectangle, center_m: [0, 3.1], depth_m: 6, length_m: 26.2, base_m: 3, height_m: 1, surface: {reflectance: 0.25}}
- {shape: rectangle, center_m: [0, -10.5], depth_m: 6, length_m: 1, height_m: 4, surface: {reflectance: 0.25}}
ground: {surface: {reflectance: 0.04}}
mcpt: {target_relative_error: 0.023, seed: 1}
