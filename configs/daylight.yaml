title: The best wavelength at noon, with a tube and with silicon
# The LED and its filter move together. The detectors' curves are made up.
sweep:
  receiver.detector:
    cases:
      tube: {file: "example:tube.csv", dark_per_s: 10, dead_time_ns: 18}
      silicon: {file: "example:silicon.csv", dark_per_s: 1000, dead_time_ns: 18}
  wavelength_nm: {start: 255, stop: 295, step: 5}
origin: {longitude_deg: -87.6, latitude_deg: 41.9}
sun: {time: "2026-06-21T12:00-06:00"}
atmosphere: {visibility_km: 15}
transmitter:
  position_m: [0, 500, 2]
  azimuth_deg: facing
  elevation_deg: 35
  half_angle_deg: 15
  spectrum: {peak_nm: wavelength_nm, fwhm_nm: 11}
receiver:
  position_m: [0, 0, 2]
  azimuth_deg: facing
  elevation_deg: 35
  half_fov_deg: 20
  area_cm2: 1.92
  filter: {centre_nm: wavelength_nm, fwhm_nm: 15, peak_transmission: 0.2, blocking_od: 8}
ground: {surface: {reflectance: 0.05}}
link: {power_w: 0.5, bit_rate_bps: 1e4}
mcpt: {target_relative_error: 0.01}
