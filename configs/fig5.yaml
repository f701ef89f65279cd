title: "Fig. 5 of Wu et al.: scattered energy past a block"
parameters:
  range_m: 100
  corner: atan(30/40)
sweep:
  obstacles:
    cases:
      no block: []
      block at 0°:
        - &block
          shape: rectangle
          center_m: [-25*sin(corner) - 30, range_m/2]
          length_m: 40
          depth_m: 30
          height_m: 80
          surface: {reflectance: 0}   # the figure shows scattered energy alone
      block at 5°:
        - {<<: *block, orientation_deg: 5, center_m: [-25*sin(corner + radians(5)) - 30, range_m/2]}
  transmitter.pattern: [lambertian, uniform]
  range_m: {start: 50, stop: 200, step: 10}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.90}
transmitter: {position_m: [0, range_m, 0], azimuth_deg: -120, elevation_deg: 20, half_angle_deg: 15}
receiver: {position_m: [0, 0, 0], azimuth_deg: 120, elevation_deg: 20, half_fov_deg: 15, area_cm2: 1.92}
models: [analytic, analytic_exact]
