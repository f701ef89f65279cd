title: Path loss against visibility, from clear air to dense fog
parameters: {range_m: 100}
sweep:
  range_m: [100, 600]
  weather:
    rows:
      - {visibility_km: 0.1, particles: advection_fog}
      - {visibility_km: 0.2, particles: advection_fog}
      - {visibility_km: 0.5, particles: radiation_fog}
      - {visibility_km: 1, particles: radiation_fog}
      - {visibility_km: 2, particles: rural}
      - {visibility_km: 5, particles: rural}
      - {visibility_km: 10, particles: rural}
      - {visibility_km: 20, particles: rural}
      - {visibility_km: 50, particles: rural}
atmosphere: {wavelength_nm: 265, aerosol: particles, visibility_km: visibility_km, humidity_percent: 80}
transmitter: {position_m: [0, range_m, 2], azimuth_deg: facing, elevation_deg: 30, half_angle_deg: 15}
receiver: {position_m: [0, 0, 2], azimuth_deg: facing, elevation_deg: 30, half_fov_deg: 20, area_cm2: 1.92}
ground: {surface: {reflectance: 0.08}}
mcpt: {target_relative_error: 0.023}   # 0.1 dB
