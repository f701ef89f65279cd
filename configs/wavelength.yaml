title: Path loss against wavelength, in rural haze
parameters: {range_m: 100}
sweep:
  range_m: [100, 1000]
  atmosphere.wavelength_nm: {start: 220, stop: 320, step: 5}
atmosphere: {wavelength_nm: 265, aerosol: rural, visibility_km: 15, humidity_percent: 50, ozone_ppb: 30}
transmitter: {position_m: [0, range_m, 2], azimuth_deg: facing, elevation_deg: 30, half_angle_deg: 15}
receiver: {position_m: [0, 0, 2], azimuth_deg: facing, elevation_deg: 30, half_fov_deg: 20, area_cm2: 1.92}
ground: {surface: {reflectance: 0.08}}
mcpt: {target_relative_error: 0.005}
