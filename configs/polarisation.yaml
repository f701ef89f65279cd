title: A 266 nm laser, turned about its beam
sweep:
  atmosphere.visibility_km: [5, 50]
  transmitter.polarisation_deg: {start: 0, stop: 180, step: 15}   # 0 is upright, and 90 level
atmosphere: {wavelength_nm: 266}
transmitter: {position_m: [0, 200, 2], azimuth_deg: facing, elevation_deg: 45, pattern: uniform, half_angle_deg: 0.1}
receiver: {position_m: [0, 0, 2], azimuth_deg: facing, elevation_deg: 45, half_fov_deg: 15, area_cm2: 1.77}
models: [mcpt, analytic_exact]
mcpt: {target_relative_error: 0.002}
