title: A leak of 2 % past the filter's rim steepens the range law
# At short range, the tail of the LED shines straight into the leak. Compare the two fitted exponents.
sweep:
  range_m: [5, 10, 20, 40, 80]
  receiver.value_column: [filter, leaky]
atmosphere: {wavelength_nm: 265, visibility_km: 15}
transmitter: {position_m: [0, range_m, 1.5], azimuth_deg: facing, elevation_deg: 50, half_angle_deg: 20}
receiver:
  position_m: [0, 0, 1.5]
  azimuth_deg: facing
  elevation_deg: 50
  area_cm2: 1.92
  pattern: measured
  pattern_file: example:filter.csv
mcpt: {target_relative_error: 0.005}
