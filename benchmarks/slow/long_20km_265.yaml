atmosphere: {wavelength_nm: 265, aerosol: rural, visibility_km: 23}
transmitter:
  position_m: [0, 20000.0, 2]
  azimuth_deg: -90
  elevation_deg: 30
  half_angle_deg: 10
  pattern: lambertian
receiver:
  position_m: [0, 0, 2]
  azimuth_deg: 90
  elevation_deg: 30
  half_fov_deg: 15
  area_cm2: 1.92
ground:
  surface: {reflectance: 0.08}
mcpt: {target_relative_error: 0.023}
