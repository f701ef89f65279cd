title: The best pointing past a block, over its roof or off a wall
parameters: {gap_m: 20}
sweep:
  gap_m: [15, 30, 60, 120, 240]
optimize:
  transmitter.azimuth_deg: [-180, 0]
  transmitter.elevation_deg: [0, 90]
  receiver.azimuth_deg: [0, 180]
  receiver.elevation_deg: [0, 90]
atmosphere: {wavelength_nm: 265, visibility_km: 15}
transmitter: {position_m: [0, 100, 2], half_angle_deg: 10}
receiver: {position_m: [0, 0, 2], half_fov_deg: 15, area_cm2: 1.92}
obstacles:
  - {shape: rectangle, name: block, center_m: [5, 50], length_m: 10, depth_m: 20, height_m: 15, surface: &concrete {reflectance: 0.1}}
  - {shape: rectangle, name: wall, center_m: [-gap_m - 1, 50], length_m: 60, depth_m: 2, height_m: 20, surface: *concrete}
ground: {surface: {reflectance: 0.05}}
mcpt: {target_relative_error: 0.005}
