title: An LED pattern and a phase function from tables
parameters: {range_m: 100}
sweep:
  range_m: {start: 50, stop: 300, step: 50}
atmosphere:
  rayleigh_per_km: 0.24
  mie_per_km: 0.25
  absorption_per_km: 0.90
  mie_phase_file: example:haze.csv   # both tables are made up; name your own, relative to this file
transmitter:
  position_m: [0, range_m, 0]
  azimuth_deg: -95
  elevation_deg: 35
  pattern: measured
  pattern_file: example:led.csv
receiver: {position_m: [0, 0, 0], azimuth_deg: 95, elevation_deg: 35, half_fov_deg: 30, area_cm2: 1.92}
models: [mcpt, analytic_exact]
mcpt: {photons: 2e6}
