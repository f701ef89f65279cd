title: A field trial against the model (the readings are made up)
sweep:
  trial:
    file: example:field_trial.csv   # a column per key or parameter; or rows: a list of sections
atmosphere: {wavelength_nm: 265, visibility_km: 20}
transmitter: {position_m: [0, range_m, 1.5], azimuth_deg: facing, elevation_deg: 30, half_angle_deg: 10}
receiver: {position_m: [0, 0, 1.5], azimuth_deg: facing, elevation_deg: 30, half_fov_deg: 15, area_cm2: 1.92}
ground: {surface: {reflectance: 0.04}}
mcpt: {target_relative_error: 0.002}
