title: A link by day and night, through a typical year in Greensboro
sweep:
  range_m: [300, 600, 900]
  hour:
    weather: {file: "example:greensboro.csv", every_h: 73, above_cap_km: 30}   # a sample; leave every_h out for all 8,760
origin: {longitude_deg: -79.95, latitude_deg: 36.1}
sun: {}                                  # each hour sets its time
atmosphere: {aerosol: rural, ozone_ppb: 35}   # and the rest of the air
transmitter:
  position_m: [0, range_m, 2]
  azimuth_deg: facing
  elevation_deg: 35
  half_angle_deg: 15
  spectrum: {peak_nm: 270, fwhm_nm: 11}
receiver:
  position_m: [0, 0, 2]
  azimuth_deg: facing
  elevation_deg: 35
  half_fov_deg: 20
  area_cm2: 1.92
  filter: {centre_nm: 270, fwhm_nm: 15, peak_transmission: 0.2, blocking_od: 6}
  detector: {file: "example:tube.csv", dark_per_s: 10, dead_time_ns: 18}
ground: {surface: {reflectance: 0.05}}
link: {power_w: 0.5, bit_rate_bps: 5000}
summary: {over: hour, percentiles: [50, 99]}
mcpt: {target_relative_error: 0.023}
