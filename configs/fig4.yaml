title: "Fig. 4 of Wu et al.: a wall beside the link"
parameters: {range_m: 100}
sweep:
  obstacles:
    cases:
      wall at 10 m:
        - &wall
          shape: rectangle
          center_m: [-range_m/20 - 10, range_m/2]
          length_m: 3*range_m
          depth_m: range_m/10
          height_m: 3*range_m
          surface: {reflectance: 0.1, diffuse_fraction: 0.5, specular_exponent: 5}
      wall at 20 m:
        - {<<: *wall, center_m: [-range_m/20 - 20, range_m/2]}
      no wall: []
  range_m: {start: 20, stop: 200, step: 20}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, range_m, 0], azimuth_deg: -95, elevation_deg: 35, half_angle_deg: 30}
receiver: {position_m: [0, 0, 0], azimuth_deg: 95, elevation_deg: 35, half_fov_deg: 30, area_cm2: 1.92}
models: [mcpt, analytic, analytic_exact]
mcpt:
  photons: 1e7                   # at most
  target_relative_error: 0.002   # under 0.01 dB
