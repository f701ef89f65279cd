title: Over a hill, from an elevation raster (needs the terrain extra)
sweep:
  transmitter.elevation_deg: {start: 10, stop: 70, step: 10}
atmosphere: {wavelength_nm: 265, visibility_km: 15}
transmitter: {position_m: [0, 180, 2], above_ground: true, azimuth_deg: facing, elevation_deg: 30, half_angle_deg: 15}
receiver: {position_m: [0, -180, 2], above_ground: true, azimuth_deg: facing, elevation_deg: 30, half_fov_deg: 20, area_cm2: 1.92}
ground:
  elevation_file: example:hill.asc   # a made-up hill; a GeoTIFF also needs origin
  surface: {reflectance: 0.04}
mcpt: {target_relative_error: 0.005}
