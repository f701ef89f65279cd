title: Error rate and highest bit rate of a 265 nm link
parameters: {range_m: 100}
sweep:
  link.background_per_s: [0, 15000]
  range_m: {start: 100, stop: 600, step: 50}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, range_m, 0], azimuth_deg: -95, elevation_deg: 35, half_angle_deg: 30}
receiver: {position_m: [0, 0, 0], azimuth_deg: 95, elevation_deg: 35, half_fov_deg: 30, area_cm2: 1.92}
link:
  power_w: 0.05              # mean optical power
  wavelength_nm: 265
  filter_transmission: 0.2
  quantum_efficiency: 0.25
  bit_rate_bps: 5000
  ppm_order: 4
  target_ber: 1e-3           # for the highest rate
mcpt: {photons: 1e7, target_relative_error: 0.002}
