title: A ring of six LEDs that send the same data, on a swaying mast
sweep:
  range_m: [100, 200, 300]
  jitter:
    draws: {count: 100, seed: 1, tilt_deg: {normal: [0, 5]}}
  transmitter.azimuth_deg: {start: 0, stop: 300, step: 60}
atmosphere: {wavelength_nm: 265, visibility_km: 15}
transmitter:
  position_m: [0, 0, 3]
  elevation_deg: 40
  half_angle_deg: 20
  attitude: {pitch_deg: tilt_deg}
receiver: {position_m: [0, range_m, 1.5], azimuth_deg: facing, elevation_deg: 40, half_fov_deg: 30, area_cm2: 1.92}
link:
  same_data: transmitter.azimuth_deg
  power_w: 0.05
  filter_transmission: 0.2
  quantum_efficiency: 0.2
  background_per_s: 5000
  bit_rate_bps: 1e4
summary: {over: jitter, percentiles: [50, 99]}
mcpt: {target_relative_error: 0.023}
