title: "Fig. 6 of Wu et al.: three shapes of obstacle"
parameters: {range_m: 100}
sweep:
  obstacles.0:
    - <<: &common
        center_m: [-46.7, range_m/2]
        height_m: 80
        surface: {reflectance: 0.1, diffuse_fraction: 0.5, specular_exponent: 5}
      shape: triangle
      radius_m: 25
      orientation_deg: 60
    - {<<: *common, shape: rectangle, length_m: 40, depth_m: 30}
    - {<<: *common, shape: pentagon, radius_m: 25, orientation_deg: 36}
  range_m: {start: 50, stop: 200, step: 10}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, range_m, 0], azimuth_deg: -120, elevation_deg: 20, half_angle_deg: 15}
receiver: {position_m: [0, 0, 0], azimuth_deg: 120, elevation_deg: 20, half_fov_deg: 15, area_cm2: 1.92}
models: [mcpt, analytic, analytic_exact]
mcpt: {photons: 1e7, target_relative_error: 0.002}
