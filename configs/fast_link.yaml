title: Where the spread in time sets the limit, with and without fading
sweep:
  link.scintillation_index: [0, 0.1]
  link.bit_rate_bps: [1e5, 3e5, 1e6, 2e6, 4e6, 8e6]
atmosphere: {wavelength_nm: 265, visibility_km: 10}
transmitter: {position_m: [0, 50, 2], azimuth_deg: facing, elevation_deg: 60, half_angle_deg: 30}
receiver: {position_m: [0, 0, 2], azimuth_deg: facing, elevation_deg: 60, half_fov_deg: 45, area_cm2: 20}
impulse_response: {bin_ns: 10, duration_ns: 5000}
link: {power_w: 1, filter_transmission: 0.2, quantum_efficiency: 0.25, background_per_s: 15000, bit_rate_bps: 1e6}
mcpt: {photons: 5e5}
