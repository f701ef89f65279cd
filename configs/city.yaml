title: Street-level coverage in central Helsinki (map data © OpenStreetMap contributors)
parameters: {east_m: 0, north_m: 0}
sweep:
  east_m: {start: -197.5, stop: 197.5, step: 5}
  north_m: {start: -97.5, stop: 297.5, step: 5}
origin: {longitude_deg: 24.9443, latitude_deg: 60.17}
atmosphere: {wavelength_nm: 265, aerosol: urban, visibility_km: 15}
transmitter: {position_m: [0, 100, 2], azimuth_deg: 0, elevation_deg: 90, half_angle_deg: 60}
receiver: {position_m: [east_m, north_m, 1.5], azimuth_deg: 0, elevation_deg: 90, half_fov_deg: 60, area_cm2: 1.92}
obstacles:
  - shape: footprints
    file: example:helsinki.geojson   # under the ODbL; name your own file, relative to this one
    surface: {reflectance: 0.15}
ground: {surface: {reflectance: 0.08}}
mcpt: {photons: 1e6, target_relative_error: 0.02}
