title: Three transmitters that send at once (map data © OpenStreetMap contributors)
parameters: {east_m: 0, north_m: 0}
sweep:
  transmitter:
    cases:
      square: &up {position_m: [0, 100, 2], azimuth_deg: 0, elevation_deg: 90, half_angle_deg: 60}
      west: {<<: *up, position_m: [-150, 50, 2]}
      south-east: {<<: *up, position_m: [130, -25, 2]}
  east_m: {start: -195, stop: 195, step: 15}
  north_m: {start: -95, stop: 295, step: 15}
origin: {longitude_deg: 24.9443, latitude_deg: 60.17}
atmosphere: {wavelength_nm: 265, aerosol: urban, visibility_km: 15}
receiver: {position_m: [east_m, north_m, 1.5], azimuth_deg: 0, elevation_deg: 90, half_fov_deg: 60, area_cm2: 1.92}
obstacles:
  - {shape: footprints, file: "example:helsinki.geojson", surface: {reflectance: 0.15}}
ground: {surface: {reflectance: 0.08}}
link: {concurrent: transmitter, power_w: 0.2, filter_transmission: 0.2, quantum_efficiency: 0.25, bit_rate_bps: 2000}
mcpt: {photons: 1e6, target_relative_error: 0.02}
