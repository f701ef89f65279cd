title: Impulse response and bandwidth at two ranges
parameters: {range_m: 100}
sweep:
  range_m: [50, 200]
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, range_m, 0], azimuth_deg: -95, elevation_deg: 35, half_angle_deg: 30}
receiver: {position_m: [0, 0, 0], azimuth_deg: 95, elevation_deg: 35, half_fov_deg: 30, area_cm2: 1.92}
obstacles:
  - shape: rectangle
    center_m: [-15, range_m/2]
    length_m: 40
    depth_m: 10
    height_m: 30
    surface: {reflectance: 0.1, diffuse_fraction: 0.5, specular_exponent: 5}
impulse_response: {bin_ns: 2, duration_ns: 2000}
models: [mcpt, analytic_exact]
mcpt: {photons: 2e7}
