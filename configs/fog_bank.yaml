title: A drone that climbs out of a fog bank
parameters: {height_m: 100}
sweep:
  height_m: {start: 10, stop: 150, step: 20}
atmosphere:
  wavelength_nm: 265
  visibility_km: 20
  layers:
    - {top_m: 40, aerosol: radiation_fog, visibility_km: 0.2}
transmitter: {position_m: [0, 300, height_m], azimuth_deg: facing, elevation_deg: facing, half_angle_deg: 30}
receiver: {position_m: [0, 0, 2], azimuth_deg: facing, elevation_deg: 50, half_fov_deg: 20, area_cm2: 1.92}
ground: {surface: {reflectance: 0.08}}
mcpt: {target_relative_error: 0.01}
