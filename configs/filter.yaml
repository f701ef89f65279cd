title: Behind an interference filter, and behind an ideal one
# filter.csv is a flat-topped band 12 nm wide with an effective index of 1.7; receiver.filter gives the same from those numbers.
sweep:
  elevation_deg: {start: 10, stop: 80, step: 10}
  receiver:
    cases:
      ideal: {position_m: [0, 0, 1.5], azimuth_deg: facing, elevation_deg: elevation_deg, area_cm2: 1.92, half_fov_deg: 60}
      filter: {position_m: [0, 0, 1.5], azimuth_deg: facing, elevation_deg: elevation_deg, area_cm2: 1.92,
               pattern: measured, pattern_file: "example:filter.csv", value_column: filter}
atmosphere: {wavelength_nm: 265, visibility_km: 15}
transmitter: {position_m: [0, 100, 1.5], azimuth_deg: facing, elevation_deg: 30, half_angle_deg: 10}
ground: {surface: {reflectance: 0.03}}
mcpt: {target_relative_error: 0.005}
